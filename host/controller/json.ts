// JSON with comments and trailing commas.
import jsonc from 'jsonc-parser';
import { InputError } from '../errors.js';
import { LIMITS } from '../limits.js';
import { fieldName } from './fields/schema-errors.js';
import { position, type Source } from './source.js';

const OPTIONS = { allowTrailingComma: true };
const SYNTAX: Record<string, string> = {
  PropertyNameExpected: 'a key in double quotes is expected',
  ValueExpected: 'a value is expected',
  ColonExpected: 'a colon is missing',
  CommaExpected: 'a comma is missing before this',
  CloseBraceExpected: 'a closing } is missing',
  CloseBracketExpected: 'a closing ] is missing',
  EndOfFileExpected: 'there is more text after the closing }',
  UnexpectedEndOfComment: 'this comment is never closed',
  UnexpectedEndOfString: 'this text has no closing quote',
  InvalidEscapeCharacter: 'a backslash in text must be doubled; in a path, use /',
  UnexpectedEndOfNumber: 'this number needs a digit after its point or exponent',
};

function unexpected(token: string): string {
  if (/^[+-]?(nan|inf|infinity)$/i.test(token)) return `must be a finite number, but is ${token}`;
  if (/^[+-]?\.?\d/.test(token)) return `${token} is not a JSON number; write ${Number(token) || 0}`;
  if (/^['‘’“”„]/.test(token)) return 'JSON takes only straight double quotes (")';
  if (token.startsWith('#')) return 'a comment starts with //';
  return `"${token}" is not valid JSON here. Keys and text need double quotes`;
}

/** Refuses bad syntax, a repeated key and deep nesting, before anything is built from the text. */
function check(path: string, text: string): void {
  const fail = (offset: number, reason: string): never => {
    throw new InputError(`${position(path, text, offset)}: ${reason}`);
  };
  const open: Set<string>[] = [];
  const enter = (offset: number): void => {
    if (open.push(new Set()) > LIMITS.nesting)
      fail(offset, `nested deeper than the limit of ${LIMITS.nesting}`);
  };
  const visitor: jsonc.JSONVisitor = {
    onObjectBegin: enter,
    onArrayBegin: enter,
    onObjectEnd: () => void open.pop(),
    onArrayEnd: () => void open.pop(),
    onObjectProperty(key, offset, _length, _line, _column, parent) {
      const keys = open[open.length - 1];
      if (keys.has(key)) fail(offset, `${fieldName([...parent(), key])}: is given twice`);
      keys.add(key);
    },
    onError(code, offset) {
      const token = /^[^\s,:\]}]{0,40}/.exec(text.slice(offset, offset + 40))?.[0] ?? '';
      const field = jsonc.getLocation(text.slice(0, offset), offset).path.filter((key) => key !== '');
      const reason = SYNTAX[jsonc.printParseErrorCode(code)] ?? unexpected(token);
      fail(offset, field.length > 0 ? `${fieldName(field)}: ${reason}` : reason);
    },
  };
  jsonc.visit(text, visitor, OPTIONS);
}

export function readJson(path: string, written: string): Source {
  if (written.trim() === '') throw new InputError(`${path}: the file is empty`);
  // No-break spaces come with text pasted from a web page. In quotes they are left alone.
  const text = written.replace(/"(?:[^"\\\n]|\\.){0,1000}"|[\u00a0\u202f\ufeff]/g, (found) =>
    found[0] === '"' ? found : ' ',
  );
  check(path, text);
  const tree = jsonc.parseTree(text, [], OPTIONS);
  return {
    value: tree && jsonc.getNodeValue(tree),
    files: [path],
    offsetOf(field) {
      for (let depth = field.length; tree && depth > 0; depth--) {
        const node = jsonc.findNodeAtLocation(tree, field.slice(0, depth));
        if (node) return node.parent?.type === 'property' ? node.parent.offset : node.offset;
      }
      return undefined;
    },
  };
}
