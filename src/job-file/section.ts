import { isRecord } from '../core/built-ins.js';
import { BqStreamError } from '../core/errors.js';
import { OptionsError } from '../core/options.js';
import { folded } from '../core/text.js';
import type { Alias } from './aliases.js';
import type { Options } from '../jobs/description.js';
import { parseDuration } from '../jobs/spellings/duration.js';
import { resolveKeys } from './key-resolution.js';
import { choicesOf, type Shape } from './option-shape.js';
import { errorAt, type Node, type ObjectNode, type Place, type ScalarNode, textNode } from './syntax/node.js';

const BOOLEANS = new Map([
  ...['true', 'yes', 'on'].map((word) => [word, true] as const),
  ...['false', 'no', 'off'].map((word) => [word, false] as const),
]);

/** The unit that a duration option counts in, by the end of its name. */
const UNITS: readonly (readonly [RegExp, ms: number])[] = [
  [/(Ms|(?<!TimeIn)Millis|Timeout)$/, 1],
  [/InSeconds$/, 1000],
  [/InMinutes$/, 60_000],
];

export function isDuration(option: string): boolean {
  return UNITS.some(([ending]) => ending.test(option));
}

function numberIn(text: string, option: string): number | undefined {
  if (/^[-+]?\d+(\.\d+)?([eE][-+]?\d+)?$/.test(text)) return Number(text);
  const unit = UNITS.find(([ending]) => ending.test(option))?.[1];
  const ms = parseDuration(text);
  return unit === undefined || ms === undefined ? undefined : ms / unit;
}

/** Text from a variable becomes the number that an option wants, and `20240305` the text. The rest is left to the option's own check. */
function scalarValue({ value, text, place }: ScalarNode, choices: readonly Shape[], option: string): unknown {
  const allows = (...types: string[]): boolean => choices.some(({ type }) => types.includes(String(type)));
  const words = choices
    .flatMap((choice) => choice.enum ?? choice.const ?? [])
    .filter((word) => typeof word === 'string');
  const word = words.includes(text)
    ? text
    : words.find((known) => folded(known) !== '' && folded(known) === folded(text));
  if (word !== undefined) return word;
  if (typeof value === 'boolean' && allows('boolean')) return value;
  if (typeof value === 'number' && Number.isInteger(value) && !Number.isSafeInteger(value)) {
    if (allows('string')) return text;
    throw errorAt(place, `${option} is too large to be exact as a number.`);
  }
  if (typeof value === 'number' && allows('number', 'integer')) return value;
  if (choices.some((choice) => choice.type === 'string' && !choice.enum && choice.const === undefined)) return text;
  if (allows('boolean') && BOOLEANS.has(text.toLowerCase())) return BOOLEANS.get(text.toLowerCase());
  return (allows('number', 'integer') ? numberIn(text.trim(), option) : undefined) ?? value;
}

/** Labels as a list: `["team=data", "nightly"]`. */
function recordFrom(items: readonly Node[], place: Place): ObjectNode {
  const entries = new Map<string, Node>();
  for (const item of items) {
    if (item.kind !== 'scalar') throw errorAt(item.place, 'write each item of this list as "name=value".');
    const [name = '', ...value] = item.text.split(item.text.includes('=') ? '=' : ':');
    if (entries.has(name.trim())) throw errorAt(item.place, `${JSON.stringify(name)} is given twice.`);
    entries.set(name.trim(), textNode(value.join('=').trim(), item.place));
  }
  return { kind: 'object', entries, place };
}

/** Of several object forms, the one whose `type` the node names. */
function formOf(node: ObjectNode, forms: readonly Shape[]): Shape {
  const type = node.entries.get('type');
  const isNamed = ({ properties }: Shape): boolean =>
    type?.kind === 'scalar' && folded(String(properties?.type?.const)) === folded(type.text);
  // With no such form, every key is let through, so that the error is about the type.
  return forms.find(isNamed) ?? (forms.length === 1 ? forms[0] : undefined) ?? {};
}

/** One block of a job file, read as options. It remembers where each of them stands, for errors. */
export class Section {
  readonly options: Options;
  private readonly written = new Map<string, { readonly key: string; readonly place: Place }>();

  /** @param name - what to call the block in an error, such as `the sink` */
  constructor(
    private readonly node: ObjectNode,
    shape: Shape,
    private readonly aliases: readonly Alias[],
    private readonly name: string,
  ) {
    this.options = this.object(node, shape, []);
  }

  placeOf(...path: PropertyKey[]): Place {
    return this.nearest(path)?.place ?? this.node.place;
  }

  /** Runs a check of the options, and gives its failure the line and key at fault. */
  async check<T>(work: () => T | Promise<T>): Promise<T> {
    try {
      return await work();
    } catch (cause) {
      if (!(cause instanceof BqStreamError) || !['BAD_OPTIONS', 'BAD_SCHEMA', 'UNSUPPORTED'].includes(cause.code))
        throw cause;
      const problems =
        cause instanceof OptionsError
          ? cause.problems
          : [{ path: this.mentionedIn(cause.message), message: cause.message }];
      const lines = problems.map(({ path, message }) => {
        const key = this.nearest(path)?.key;
        const reason = key !== undefined && message.startsWith(`${key}: `) ? message.slice(key.length + 2) : message;
        const subject = key === undefined ? this.name : `key ${JSON.stringify(key)} of ${this.name}`;
        return errorAt(this.placeOf(...path), `${subject}: ${reason.replace(/\.?$/, '.')}`).message;
      });
      throw new BqStreamError('BAD_JOB_FILE', lines.join('\n'), { cause });
    }
  }

  /** For an error that is only text: the first of our options that it names, as a path. */
  private mentionedIn(message: string): string[] {
    const words = message.replace(/^\w+: /, '').match(/\w+/g) ?? [];
    return words.filter((word) => Object.hasOwn(this.options, word)).slice(0, 1);
  }

  private nearest(path: readonly PropertyKey[]): { key: string; place: Place } | undefined {
    if (path.length === 0) return undefined;
    return this.written.get(JSON.stringify(path.map(String))) ?? this.nearest(path.slice(0, -1));
  }

  private object(node: ObjectNode, shape: Shape, path: readonly string[]): Options {
    const options: Options = {};
    for (const setting of resolveKeys(node, shape, this.aliases, path.length === 0 ? this.name : path.join('.'))) {
      const { key, node: child } = setting;
      // A null leaves the option at its default, as in HOCON.
      if (child.kind === 'scalar' && child.value === null && shape.properties) continue;
      const fullPath = [...path, ...setting.path];
      const value = this.value(child, setting.shape, fullPath);
      if (!assign(options, setting.path, value)) {
        throw errorAt(
          child.place,
          `${JSON.stringify(key)} sets ${fullPath.join('.')}, which another key has set already.`,
        );
      }
      for (let length = fullPath.length; length > path.length; length -= 1) {
        this.written.set(JSON.stringify(fullPath.slice(0, length)), { key, place: child.place });
      }
    }
    return options;
  }

  private value(node: Node, shape: Shape, path: readonly string[]): unknown {
    const choices = choicesOf(shape);
    const list = choices.find(({ type }) => type === 'array');
    const forms = choices.filter(({ type }) => type === 'object');
    if (node.kind === 'object') return this.object(node, formOf(node, forms), path);
    if (node.kind === 'list') {
      if (!list && forms[0] && !forms[0].properties)
        return this.object(recordFrom(node.items, node.place), forms[0], path);
      return node.items.map((item, index) => this.value(item, list?.items ?? {}, [...path, String(index)]));
    }
    if (list?.items?.type === 'string' && choices.length === 1)
      return node.text.split(/[,;]/).map((item) => item.trim());
    // `restartStrategy: none` is short for an object with only a type.
    if (forms.length === choices.length && forms.every(({ properties }) => properties?.type?.const !== undefined)) {
      return this.value({ kind: 'object', entries: new Map([['type', node]]), place: node.place }, shape, path);
    }
    return scalarValue(node, choices, path.at(-1) ?? '');
  }
}

/** False if the place is taken. Objects merge, since `a.b` and `a: { c }` may stand side by side. */
function assign(options: Options, [name = '', ...rest]: readonly string[], leaf: unknown): boolean {
  const value = rest.reduceRight((inner, key) => ({ [key]: inner }), leaf);
  if (!Object.hasOwn(options, name)) {
    // Plain assignment would let a key named __proto__ replace the prototype.
    Object.defineProperty(options, name, { value, enumerable: true, writable: true, configurable: true });
    return true;
  }
  const present = options[name];
  return (
    isRecord(present) && isRecord(value) && Object.entries(value).every(([key, item]) => assign(present, [key], item))
  );
}
