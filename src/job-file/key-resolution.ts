import { suggest } from '../core/options.js';
import { folded } from '../core/text.js';
import { type Alias, aliasFor, whyWithoutMeaning } from './aliases.js';
import { choicesOf, type Shape } from './option-shape.js';
import { errorAt, type Node, type ObjectNode, textNode } from './syntax/node.js';

/** One key of a file, matched to an option. */
export interface Setting {
  /** As the file spells it. */
  readonly key: string;
  readonly path: readonly string[];
  readonly shape: Shape;
  readonly node: Node;
}

type Match = Pick<Setting, 'path' | 'shape'>;

const SPARK_PREFIX = /^spark\.datasource\.bigquery\./i;

function objectIn(shape: Shape): Shape | undefined {
  return choicesOf(shape).find(({ type }) => type === 'object');
}

/** Finds `a.b` as an option of its own, as `b` inside the option `a`, or as an entry of the record `a`. */
function match(key: string, within: Shape | undefined): Match | undefined {
  if (within === undefined) return undefined;
  const { properties, additionalProperties: entry } = within;
  if (properties === undefined) return { path: [key], shape: typeof entry === 'object' ? entry : {} };
  const named = (name: string): [string, Shape] | undefined =>
    Object.entries(properties).find(([option]) => folded(option) === folded(name));
  const whole = named(key);
  if (whole) return { path: [whole[0]], shape: whole[1] };
  const dot = key.indexOf('.');
  const outer = dot > 0 ? named(key.slice(0, dot)) : undefined;
  const inner = outer && match(key.slice(dot + 1), objectIn(outer[1]));
  return inner && { path: [outer[0], ...inner.path], shape: inner.shape };
}

function translated(node: Node, { unset, values = {} }: Alias): Node | undefined {
  if (node.kind !== 'scalar') return node;
  if (node.text === unset) return undefined;
  const ours = Object.entries(values).find(([theirs]) => folded(theirs) === folded(node.text))?.[1];
  return ours === undefined ? node : textNode(ours, node.place);
}

function unknownKey(key: string, node: Node, shape: Shape, section: string): Error {
  const reason = whyWithoutMeaning(key);
  if (reason !== undefined) return errorAt(node.place, `${JSON.stringify(key)} has no meaning here: ${reason}.`);
  const meant = suggest(key, Object.keys(shape.properties ?? {}));
  const advice = meant === undefined ? 'See docs/job-files.md.' : `Did you mean "${meant}"?`;
  return errorAt(node.place, `${section} has no key ${JSON.stringify(key)}. ${advice}`);
}

/** Undefined if nothing in the node is an option. */
function settingsFor(
  key: string,
  node: Node,
  shape: Shape,
  aliases: readonly Alias[],
  section: string,
): Setting[] | undefined {
  const name = key.replace(SPARK_PREFIX, '');
  const own = match(name, shape);
  if (own) return [{ key, node, ...own }];
  if (node.kind === 'object') {
    // HOCON reads `read.limit = 5` as an object in an object.
    const inner = [...node.entries].map(([part, child]) => {
      const path = `${key}.${part}`;
      return { path, child, settings: settingsFor(path, child, shape, aliases, section) };
    });
    const isKnown = inner.some(({ path, settings }) => settings ?? whyWithoutMeaning(path));
    if (!isKnown) return undefined;
    return inner.flatMap(({ path, child, settings }) => {
      if (settings) return settings;
      throw unknownKey(path, child, shape, section);
    });
  }
  const alias = aliasFor(name, aliases);
  const aliased = alias && match(alias.option, shape);
  if (!aliased) return undefined;
  const value = translated(node, alias);
  return value ? [{ key, node: value, ...aliased }] : [];
}

/**
 * Matches each key of an object to an option, by its own name or an alias.
 *
 * @param section - what to call the object in an error
 */
export function resolveKeys(node: ObjectNode, shape: Shape, aliases: readonly Alias[], section: string): Setting[] {
  return [...node.entries].flatMap(([key, child]) => {
    const settings = settingsFor(key, child, shape, aliases, section);
    if (settings) return settings;
    throw unknownKey(key, child, shape, section);
  });
}
