// Finds the object that holds a function's free variable.
//
// The inspector gives each function a copy of its scopes, and two calls of one factory give copies that look alike.
// That matters only for a variable that compiled code changes and that several functions use. They are taken to
// share it until `separate` has asked the heap.
import { Fault } from './fault.js';
import { cellsOf } from './heap.js';
import { ChangedExports } from './modules.js';
import { isOurs } from './ownership.js';
import { closureOf, UNINITIALISED, type Callable, type Scope } from './reflect.js';

/** One name in scopes that look alike. */
interface Variable {
  readonly name: string;
  /** Its scope has only one instance. */
  readonly single: boolean;
  /** For each function that uses it: its own copy of the scope, and the copy that stands for the variable. */
  readonly users: Map<Callable, { readonly own: object; holder: object }>;
  written: boolean;
}

/** A function's copy of a scope, with the variables of all the copies that look like it. */
interface Link extends Scope {
  readonly scriptId: string;
  readonly variables: Map<string, Variable>;
}

export class Scopes {
  readonly exports = new ChangedExports();
  private readonly chains = new Map<Callable, Link[]>();
  private readonly known = new Map<string, Link[]>();

  holderOf(fn: Callable, name: string, writes = false): object {
    const link = this.chainOf(fn).find(({ object }) => name in object);
    if (!link) {
      if (name in globalThis) return globalThis;
      throw new Fault(`${name} is not defined`);
    }
    const { object, description, scriptId, variables } = link;
    if (object[name] === UNINITIALISED) throw new Fault(`${name} is used before it is initialised`);
    const single = description === 'Module' || description === 'Script';
    const variable: Variable = variables.get(name) ?? { name, single, users: new Map(), written: false };
    variables.set(name, variable);
    if (description === 'Module' && !isOurs(fn)) {
      if (!writes) this.exports.checkVariable(scriptId, name, object[name]);
      else if (!variable.written) this.exports.noteWrite(scriptId, name, object[name]);
    }
    variable.written ||= writes;
    let user = variable.users.get(fn);
    if (!user) {
      const [first] = variable.users.values();
      variable.users.set(fn, (user = { own: object, holder: variable.users.size ? first.holder : object }));
    }
    return user.holder;
  }

  /** Parts the variables that were wrongly taken to be one. If there were any, the code so far is void. */
  separate(): boolean {
    const doubtful = [...this.known.values()]
      .flat()
      .flatMap(({ variables }) => [...variables.values()])
      .filter(({ single, written, users }) => written && !single && users.size > 1);
    const cells = cellsOf(doubtful.map(({ name, users }) => ({ name, users: [...users.keys()] })));
    let parted = false;
    doubtful.forEach(({ users }, i) => {
      const list = [...users.values()];
      list.forEach((user, j) => {
        const { own } = list[cells[i].indexOf(cells[i][j])];
        parted ||= user.holder !== own;
        user.holder = own;
      });
    });
    return parted;
  }

  private chainOf(fn: Callable): Link[] {
    let chain = this.chains.get(fn);
    if (!chain) {
      const { scopes, origin } = closureOf(fn);
      this.chains.set(fn, (chain = scopes.map((scope) => this.link(origin.scriptId, scope))));
    }
    return chain;
  }

  private link(scriptId: string, scope: Scope): Link {
    // All classic scripts share one top-level scope.
    const script = scope.description === 'Script' ? '' : scriptId;
    const key = `${script} ${scope.description} ${Object.keys(scope.object).join()}`;
    const candidates = this.known.get(key) ?? [];
    const entries = Object.entries(scope.object);
    const alike = candidates.find(({ object }) =>
      entries.every(([name, value]) => Object.is(object[name], value)),
    );
    const link = { ...scope, scriptId, variables: alike?.variables ?? new Map<string, Variable>() };
    if (!alike) this.known.set(key, [...candidates, link]);
    return link;
  }
}
