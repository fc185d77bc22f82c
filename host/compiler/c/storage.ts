// Declares a program's memory in C: what changes as members of one struct, and the rest as constant tables.
import { FRACTION_BITS } from '../../../shared/kernels/fixed.js';
import { placesOf, proceduresOf, walk, type Area, type Element, type Program, type Region } from '../ir.js';
import { integerLiteral, realLiteral, tableOf, type Real } from './literals.js';

const BYTES = {
  int8_t: 1,
  uint8_t: 1,
  int16_t: 2,
  uint16_t: 2,
  int32_t: 4,
  uint32_t: 4,
  float: 4,
  double: 8,
};
export type CType = keyof typeof BYTES;

/** The areas of one region that have one type, as one array. */
interface View {
  readonly type: CType;
  readonly values: number[];
}

export class Storage {
  /** The struct's declarations. */
  readonly members: string[] = [];
  /** Statements that give the members their first values, once the struct is all zeros. */
  readonly initialisers: string[] = [];
  readonly tables: string[] = [];
  stateBytes = 0;
  tableBytes = 0;
  private readonly views = new Map<Region, Map<CType, string>>();
  private readonly scalars = new Set<Region>();
  private readonly known = new Map<string, string>();

  constructor(
    program: Program,
    readonly real: Real,
  ) {
    const names = new Map([...program.exposed].map(([name, { region }]) => [region, name]));
    const used = new Set(program.exposed.values());
    const arrays = new Set(names.keys());
    for (const { body, result } of proceduresOf(program)) {
      if (result) used.add(result);
      walk(body, (statement) => {
        for (const { area, index } of placesOf(statement)) {
          used.add(area);
          if (index || 'places' in statement) arrays.add(area.region);
        }
      });
    }
    const regions = [...new Set([...used].map(({ region }) => region))].map((region) => {
      const views = this.viewsOf(region.areas.filter((area) => used.has(area)));
      const bytes = Math.max(...views.map(({ type, values }) => BYTES[type] * values.length));
      return { region, views, bytes };
    });
    // A load reaches only so far past the struct's address, so the small members come first.
    regions.sort((a, b) => a.bytes - b.bytes);
    for (const { region, views, bytes } of regions) {
      if (!region.mutable) {
        this.views.set(region, new Map(views.map(({ type, values }) => [type, this.table(type, values)])));
        continue;
      }
      if (!arrays.has(region) && views.length === 1 && views[0].values.length === 1) this.scalars.add(region);
      this.declare(region, names.get(region) ?? `v${this.members.length}`, views);
      const alignment = Math.max(...views.map(({ type }) => BYTES[type]));
      this.stateBytes = alignment * Math.ceil(this.stateBytes / alignment) + bytes;
    }
  }

  typeOf({ element }: { element: Element }): CType {
    if (element === 'Float64') return this.real;
    if (element === 'Float32') return 'float';
    return element === 'fixed' ? 'int32_t' : (`${element.toLowerCase()}_t` as CType);
  }

  /** The array that holds an area from its start, given the struct as `s`. */
  array(area: Area): string {
    return this.views.get(area.region)?.get(this.typeOf(area)) ?? '';
  }

  /** Element `index + offset` of an area. */
  element(area: Area, offset: number, index?: string): string {
    const name = this.array(area);
    const at = area.start + offset;
    if (this.scalars.has(area.region)) return name;
    return `${name}[${index ? `${index}${at > 0 ? ` + ${at}` : at < 0 ? ` - ${-at}` : ''}` : at}]`;
  }

  /** The name of a constant array. Equal ones are stored once. */
  table(type: CType, values: readonly number[]): string {
    const items = values.map((value) => this.literal(type, value));
    const key = `${type} ${items.join()}`;
    let name = this.known.get(key);
    if (!name) {
      this.known.set(key, (name = `table${this.known.size}`));
      this.tables.push(tableOf(type, name, items));
      this.tableBytes += BYTES[type] * values.length;
    }
    return name;
  }

  private literal(type: CType, value: number): string {
    return type === 'float' || type === 'double' ? realLiteral(value, type) : integerLiteral(value);
  }

  private viewsOf(areas: Area[]): View[] {
    const views = new Map<CType, number[]>();
    for (const area of areas) {
      const { start, initial, element } = area;
      const values = views.get(this.typeOf(area)) ?? [0];
      views.set(this.typeOf(area), values);
      for (let i = 0; i < initial.length; i++)
        values[start + i] = element === 'fixed' ? Math.round(initial[i] * 2 ** FRACTION_BITS) : initial[i];
    }
    return [...views].map(([type, values]) => ({ type, values: Array.from(values, (value) => value ?? 0) }));
  }

  /** Arrays of several types over one buffer are a union, which is how C lets one read the bits of another. */
  private declare(region: Region, name: string, views: View[]): void {
    const scalar = this.scalars.has(region);
    const fieldOf = (type: CType): string => `as_${type.replace('_t', '')}`;
    const declaration = ({ type, values }: View, as: string): string =>
      `${type} ${as}${scalar ? '' : `[${values.length}]`};`;
    this.members.push(
      views.length === 1
        ? declaration(views[0], name)
        : `union { ${views.map((view) => declaration(view, fieldOf(view.type))).join(' ')} } ${name};`,
    );
    const pathOf = (type: CType): string => `s->${name}${views.length > 1 ? `.${fieldOf(type)}` : ''}`;
    this.views.set(region, new Map(views.map(({ type }) => [type, pathOf(type)])));

    // Floats go first, since their literals cannot give every pattern of bits.
    for (const { type, values } of [...views].sort((a, b) => +(b.type === 'float') - +(a.type === 'float'))) {
      const set = values.flatMap((value, i) => (Object.is(value, 0) ? [] : i));
      if (set.length === 0) continue;
      const [first, end] = [set[0], set[set.length - 1] + 1];
      const part = values.slice(first, end);
      const value = part.every((other) => Object.is(other, part[0]))
        ? this.literal(type, part[0])
        : `${this.table(type, part)}[i${first ? ` - ${first}` : ''}]`;
      this.initialisers.push(
        scalar
          ? `${pathOf(type)} = ${value};`
          : `for (int32_t i = ${first}; i < ${end}; i++) ${pathOf(type)}[i] = ${value};`,
      );
    }
  }
}
