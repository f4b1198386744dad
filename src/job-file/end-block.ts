import { dirname, resolve } from 'node:path';
import { readSchemaFile } from '../connectors/file/schema-file.js';
import { isRecord } from '../core/built-ins.js';
import { BqStreamError } from '../core/errors.js';
import { isPem } from '../core/pem.js';
import { suggest } from '../core/options.js';
import { folded } from '../core/text.js';
import type { Connector, Implementation } from '../jobs/connector.js';
import type { End } from '../jobs/description.js';
import { spellingsIn } from '../jobs/spellings/spelling.js';
import { aliasesIn, aliasFor } from './aliases.js';
import { type Shape, shapeOf } from './option-shape.js';
import { takeKey } from './persistence.js';
import { Section } from './section.js';
import type { DocumentSettings } from './syntax/document.js';
import { errorAt, type ObjectNode } from './syntax/node.js';

/** A source's or a sink's block, read but not yet checked. */
export interface EndBlock extends End {
  readonly section: Section;
}

const DEFAULT_TYPE = 'bigquery';

/** A connector's options as a file gives them: there, `schema` may also name a file. */
export function endShape({ schema }: Implementation<unknown>): Shape {
  const shape = shapeOf(schema);
  if (!('schema' in schema.shape)) return shape;
  const columns: Shape = {
    description: "The columns, as BigQuery's JSON field list or the path of a file that holds one.",
    anyOf: [{ type: 'string' }, { type: 'array' }],
  };
  return { ...shape, properties: { ...shape.properties, schema: columns } };
}

function isImplied({ impliedBy = [], groups }: Connector, block: ObjectNode): boolean {
  const aliases = aliasesIn(groups);
  const keys = [...block.entries.keys()].map((key) => folded(aliasFor(key, aliases)?.option ?? key));
  return impliedBy.some((option) => keys.includes(folded(option)));
}

function connectorOf(block: ObjectNode, connectors: readonly Connector[], name: string): [Connector, rest: ObjectNode] {
  const [node, rest] = takeKey(block, 'type', 'connector');
  const text = node === undefined ? DEFAULT_TYPE : node.kind === 'scalar' ? node.text : '';
  // The last one, since `path` outweighs the `saveMode` that a file shares with `bigquery-batch`.
  const found =
    (node === undefined ? connectors.findLast((connector) => isImplied(connector, rest)) : undefined) ??
    connectors.find(({ type, sql }) => [type, sql?.name ?? type].map(folded).includes(folded(text)));
  if (found) return [found, rest];
  const types = connectors.map(({ type }) => type);
  const meant = suggest(text, types);
  throw errorAt(
    (node ?? block).place,
    `key "type" of ${name} must be one of ${types.join(', ')}.${meant ? ` Did you mean "${meant}"?` : ''}`,
  );
}

/** Paths count from the file that has them, so that a job does the same from any working directory. */
export function pathAt(section: Section, path: string, ...key: string[]): string {
  return resolve(dirname(section.placeOf(...key).file), path);
}

function resolvePath(section: Section, keys: readonly string[]): void {
  const holder = keys.slice(0, -1).reduce<unknown>((outer, key) => isRecord(outer) && outer[key], section.options);
  const key = keys.at(-1) ?? '';
  if (!isRecord(holder) || !Object.hasOwn(holder, key)) return;
  // A certificate may stand in the place of its file's path.
  const absolute = (path: unknown): unknown =>
    typeof path === 'string' && path !== '' && !isPem(path) ? pathAt(section, path, ...keys) : path;
  const value = holder[key];
  holder[key] = Array.isArray(value) ? value.map(absolute) : absolute(value);
}

async function loadSchema(section: Section, { logger }: DocumentSettings): Promise<void> {
  const { options } = section;
  if (typeof options.schema !== 'string') return;
  try {
    options.schema = await readSchemaFile(pathAt(section, options.schema, 'schema'), { logger });
  } catch (error) {
    throw error instanceof BqStreamError ? errorAt(section.placeOf('schema'), `key "schema": ${error.message}`) : error;
  }
}

export async function readEnd(
  block: ObjectNode,
  connectors: readonly Connector[],
  name: string,
  settings: DocumentSettings,
): Promise<EndBlock> {
  const [connector, rest] = connectorOf(block, connectors, name);
  const { type, groups } = connector;
  const section = new Section(rest, endShape(await connector.load()), aliasesIn(groups), `${name} (${type})`);
  for (const { option, isPath } of spellingsIn(groups)) if (isPath) resolvePath(section, option.split('.'));
  await loadSchema(section, settings);
  return { type, options: section.options, section };
}
