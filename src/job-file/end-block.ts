import { dirname, resolve } from 'node:path';
import { readSchemaFile } from '../connectors/file/schema-file.js';
import { BqStreamError } from '../core/errors.js';
import { isPem } from '../core/pem.js';
import { suggest } from '../core/options.js';
import { aliasFor, folded } from './aliases.js';
import type { Connector, SinkType, SourceType } from '../jobs/registry.js';
import type { End, Options } from '../jobs/description.js';
import { type Shape, shapeOf } from './option-shape.js';
import { takeKey } from './persistence.js';
import { isOptions, Section } from './section.js';
import type { DocumentSettings } from './syntax/document.js';
import { errorAt, type ObjectNode } from './syntax/node.js';

/** A source's or a sink's block, read but not yet checked. */
export interface EndBlock<Type extends SourceType | SinkType> extends End<Type> {
  readonly section: Section;
}

/** Without a `type`, the first of these whose key the block has. */
const TELLING_KEYS: readonly (readonly [type: string, keys: readonly string[]])[] = [
  ['kafka', ['brokers', 'topics']],
  ['file', ['path']],
  [
    'bigquery-batch',
    ['saveMode', 'createDisposition', 'partitionOverwriteMode', 'datePartition', 'writeAtLeastOnce', 'commitOnTarget'],
  ],
];

/** A connector's options as a file gives them: there, `schema` may also name a file. */
export function endShape({ schema }: Connector<unknown>): Shape {
  const shape = shapeOf(schema);
  if (!('schema' in schema.shape)) return shape;
  const columns: Shape = {
    description: "The columns, as BigQuery's JSON field list or the path of a file that holds one.",
    anyOf: [{ type: 'string' }, { type: 'array' }],
  };
  return { ...shape, properties: { ...shape.properties, schema: columns } };
}

function typeOf<Type extends string>(
  block: ObjectNode,
  types: readonly Type[],
  name: string,
): [Type, rest: ObjectNode] {
  const [node, rest] = takeKey(block, 'type', 'connector');
  if (node === undefined) {
    const keys = new Set([...rest.entries.keys()].map((key) => folded(aliasFor(key)?.option ?? key)));
    const told = TELLING_KEYS.find(
      ([type, telling]) => types.includes(type as Type) && telling.some((key) => keys.has(folded(key))),
    );
    return [(told?.[0] ?? 'bigquery') as Type, rest];
  }
  const text = node.kind === 'scalar' ? node.text : '';
  const type = types.find((known) => folded(known) === folded(text).replace(/^filesystem$/, 'file'));
  if (type !== undefined) return [type, rest];
  const meant = suggest(text, types);
  throw errorAt(
    node.place,
    `key "type" of ${name} must be one of ${types.join(', ')}.${meant ? ` Did you mean "${meant}"?` : ''}`,
  );
}

/** Paths count from the file that has them, so that a job does the same from any working directory. */
export function pathAt(section: Section, path: string, ...key: string[]): string {
  return resolve(dirname(section.placeOf(...key).file), path);
}

function resolvePaths(section: Section, options: Options, within: string[] = []): void {
  for (const [key, value] of Object.entries(options)) {
    const absolute = (path: unknown): unknown =>
      typeof path === 'string' && path !== '' ? pathAt(section, path, ...within, key) : path;
    const isPemPath = within.at(-1) === 'ssl' && key !== 'passphrase' && typeof value === 'string' && !isPem(value);
    if (key === 'path' || key === 'credentialsPath' || isPemPath)
      options[key] = Array.isArray(value) ? value.map(absolute) : absolute(value);
    else if (['credentialsOptions', 'impersonation', 'source', 'ssl'].includes(key) && isOptions(value)) {
      resolvePaths(section, value, [...within, key]);
    }
  }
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

export async function readEnd<Type extends SourceType | SinkType>(
  block: ObjectNode,
  connectors: Record<Type, () => Promise<Connector<unknown>>>,
  name: string,
  settings: DocumentSettings,
): Promise<EndBlock<Type>> {
  const [type, rest] = typeOf(block, Object.keys(connectors) as Type[], name);
  const section = new Section(rest, endShape(await connectors[type]()), `${name} (${type})`);
  resolvePaths(section, section.options);
  await loadSchema(section, settings);
  return { type, options: section.options, section };
}
