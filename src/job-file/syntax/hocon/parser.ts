import { checkDepth, errorAt, type Place, textNode } from '../node.js';
import { type Expression, merged, type ObjectExpression } from './expression.js';
import { type Token, tokenize } from './tokens.js';

export interface SourceText {
  readonly file: string;
  readonly text: string;
}

/** Reads the files that an `include` names, of which a later one overrides an earlier. An optional one may be missing. */
export type ReadInclude = (name: string, required: boolean, place: Place) => readonly SourceText[];

const NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?([eE][-+]?\d+)?$/;
const KEYWORDS = new Map([
  ['true', true],
  ['false', false],
  ['null', null],
]);

function unquoted({ text, place }: Token): Expression {
  const keyword = KEYWORDS.get(text);
  if (keyword !== undefined) return { kind: 'scalar', value: keyword, text, place };
  return { kind: 'scalar', value: NUMBER.test(text) ? Number(text) : text, text, place };
}

/** Says what a token is without repeating it, since it may be part of a secret. */
function describe({ type, text }: Token): string {
  if (type === 'end') return 'the end of the file';
  if (type === 'newline') return 'the end of the line';
  return type === 'word' || type === 'quoted' ? 'more text' : `"${text}"`;
}

class Parser {
  private readonly tokens: Token[];
  private index = 0;

  constructor(
    source: SourceText,
    private readonly readInclude: ReadInclude,
    private readonly scope: readonly string[],
  ) {
    this.tokens = tokenize(source.text, source.file);
  }

  document(depth: number): ObjectExpression {
    this.skip('space', 'newline');
    const { place } = this.next;
    const root = this.fields(this.take('{') ? '}' : 'end', place, this.scope, depth);
    this.skip('space', 'newline');
    if (this.next.type !== 'end') throw this.unexpected('the end of the file');
    return root;
  }

  private get next(): Token {
    return this.tokens[Math.min(this.index, this.tokens.length - 1)] as Token;
  }

  private take(...types: Token['type'][]): Token | undefined {
    const token = this.next;
    if (!types.includes(token.type)) return undefined;
    this.index += 1;
    return token;
  }

  private skip(...types: Token['type'][]): void {
    while (this.take(...types));
  }

  private unexpected(expected: string, advice = ''): Error {
    return errorAt(this.next.place, `expected ${expected}, but found ${describe(this.next)}.${advice}`);
  }

  /** Reads the elements of an object or a list, with the token that closes it. */
  private elements(closer: '}' | ']' | 'end', opened: Place, readOne: () => void): void {
    for (;;) {
      this.skip('space', 'newline');
      if (this.take(closer)) return;
      if (this.next.type === 'end') throw errorAt(opened, `the bracket that opens here has no "${closer}".`);
      readOne();
      this.skip('space');
      const endsLine = this.take('newline');
      this.skip('space', 'newline');
      if (this.take(',') || endsLine || this.next.type === closer || this.take('end')) continue;
      throw this.unexpected('a comma or a new line', ' Put text with special characters in double quotes.');
    }
  }

  private fields(closer: '}' | 'end', place: Place, path: readonly string[], depth: number): ObjectExpression {
    const object: ObjectExpression = { kind: 'object', fields: new Map(), place };
    this.elements(closer, place, () => {
      const addition = this.startsInclude() ? this.include(path, depth) : this.field(path, depth);
      if (addition) merged(object, addition, false);
    });
    return object;
  }

  private field(parent: readonly string[], depth: number): ObjectExpression {
    const { place } = this.next;
    const names = this.path();
    const path = [...parent, ...names];
    this.skip('newline', 'space');
    const separator = this.take('=', '+=');
    if (!separator && this.next.type !== '{') throw errorAt(place, 'a key needs "=", ":" or "{" after it.');
    this.skip('newline', 'space');
    let value: Expression = { ...this.value(path, depth + names.length), place };
    if (separator?.type === '+=') {
      const sofar: Expression = { kind: 'substitution', path, scope: [], optional: true, place };
      value = { kind: 'concatenation', parts: [sofar, { kind: 'list', items: [value], place }], place };
    }
    for (const name of names.reverse()) value = { kind: 'object', fields: new Map([[name, value]]), place };
    return value as ObjectExpression;
  }

  /** Dots separate names, except inside quotes. */
  private path(): string[] {
    const { place } = this.next;
    const names: (string | undefined)[] = [undefined];
    const append = (text: string): unknown => names.push((names.pop() ?? '') + text);
    let gap = '';
    for (let token; (token = this.take('word', 'quoted')); gap = this.take('space')?.text ?? '') {
      if (gap) append(gap);
      if (token.type === 'quoted') append(token.text);
      for (const [index, part] of token.type === 'word' ? token.text.split('.').entries() : []) {
        if (index > 0) names.push(undefined);
        if (part !== '') append(part);
      }
    }
    if (names.length === 1 && names[0] === undefined) throw this.unexpected('a key');
    if (names.includes(undefined)) throw errorAt(place, 'a key has a dot with no name beside it.');
    return names as string[];
  }

  private value(path: readonly string[], depth: number): Expression {
    const { place } = this.next;
    checkDepth(depth, place);
    const parts: (Expression | string)[] = [];
    let gap: Token | undefined;
    for (let part; (part = this.part(path, depth)); gap = this.take('space')) {
      if (gap) parts.push(gap.text);
      parts.push(part);
    }
    const [first] = parts;
    if (typeof first !== 'object') throw this.unexpected('a value');
    return parts.length === 1 ? first : { kind: 'concatenation', parts, place };
  }

  private part(path: readonly string[], depth: number): Expression | undefined {
    const token = this.take('word', 'quoted', '{', '[', '${', '${?');
    if (!token) return undefined;
    const { place, type } = token;
    if (type === 'word') return unquoted(token);
    if (type === 'quoted') return textNode(token.text, place);
    if (type === '{') return this.fields('}', place, path, depth);
    if (type === '[') {
      const items: Expression[] = [];
      this.elements(']', place, () => items.push(this.value(path, depth + 1)));
      return { kind: 'list', items, place };
    }
    this.skip('space');
    const target = this.path();
    if (!this.take('}')) throw this.unexpected('"}" to close the substitution');
    return { kind: 'substitution', path: target, scope: this.scope, optional: type === '${?', place };
  }

  private startsInclude(): boolean {
    const [word, gap, target] = this.tokens.slice(this.index, this.index + 3);
    const hasTarget = target?.type === 'quoted' || target?.type === 'word';
    return word?.type === 'word' && word.text === 'include' && gap?.type === 'space' && hasTarget;
  }

  private include(path: readonly string[], depth: number): ObjectExpression | undefined {
    const { place } = this.next;
    this.index += 2;
    const words = (): string => {
      let text = '';
      for (let token; (token = this.take('word', 'space'));) text += token.text.trim();
      return text;
    };
    const [opening, name, closing] = [words(), this.take('quoted')?.text, words()];
    if (/\b(url|classpath)\(/.test(opening) || /^([a-z][a-z\d+.-]+:|[/\\]{2})/i.test(name ?? '')) {
      throw errorAt(place, 'a job file can include only a local file, never a URL or a classpath resource.');
    }
    const balanced = closing === ')'.repeat(opening.split('(').length - 1);
    if (name === undefined || !/^(required\()?(file\()?$/.test(opening) || !balanced) {
      throw errorAt(place, 'write an include as: include "other.conf", or include required("other.conf").');
    }
    const [first, ...others] = this.readInclude(name, opening.startsWith('required('), place).map((source) =>
      new Parser(source, this.readInclude, path).document(depth),
    );
    return first && others.reduce((earlier, later) => merged(earlier, later, false), first);
  }
}

/** Parses a HOCON file and those that it includes. Substitutions stay as they are. */
export function parseExpressions(source: SourceText, readInclude: ReadInclude): ObjectExpression {
  return new Parser(source, readInclude, []).document(0);
}
