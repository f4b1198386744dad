import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileSource } from '../../src/connectors/file/index.js';
import * as byteStream from '../../src/connectors/file/text/byte-stream.js';
import { openTaskScope } from '../../src/core/context.js';
import { silentLogger } from '../../src/core/logger.js';
import { describeOrigin } from '../../src/core/rejection.js';
import { fromIterable, memoryCheckpoints, pipeline } from '../../src/index.js';
import { parseSchema } from '../../src/schema/table-schema.js';
import { rowNormalizer } from '../../src/schema/values/normalize.js';
import { scratchDir } from './scratch.js';

export function fileWith(name, content) {
  const path = join(scratchDir(), name);
  writeFileSync(path, content);
  return path;
}

/** Fields from `'id:INT64 tags:STRING[]'`. */
export function fieldsOf(text) {
  return text.split(' ').map((column) => {
    const [name, type] = column.replace('[]', '').split(':');
    return { name, type, mode: column.endsWith('[]') ? 'REPEATED' : 'NULLABLE' };
  });
}

/** The reverse of `fieldsOf`, with a record's fields in braces. */
export function describeFields(fields) {
  const describe = ({ name, type, mode, fields }) =>
    `${name}:${type === 'RECORD' ? `{${describeFields(fields)}}` : type}${mode === 'REPEATED' ? '[]' : ''}`;
  return parseSchema(fields, { checkNames: false }).map(describe).join(' ');
}

export function runQuietly(job, options = {}) {
  return job.run({
    checkpoints: memoryCheckpoints(),
    logger: silentLogger,
    restartStrategy: { type: 'none' },
    ...options,
  });
}

export async function writeRows(rows, sink, options = {}) {
  return runQuietly(pipeline(fromIterable(rows, { id: 'rows' })).to(sink), options);
}

/**
 * Reads as a load does: into `table`, or else into the columns that the source infers, with each value checked as
 * the BigQuery sink checks it. `from` is a split to resume at, and `rests` has the split after each batch.
 */
export async function load(
  path,
  { table = undefined, from = undefined, chunkBytes = undefined, acceptsBlocks = false, ...options } = {},
) {
  const [rows, rejected, warnings, rests] = [[], [], [], []];
  const scope = openTaskScope({ logger: { ...silentLogger, warn: (message) => warnings.push(message) } });
  const known = typeof table === 'string' ? fieldsOf(table) : table;
  const reject = (row, reason, origin) => {
    const { message, column } = typeof reason === 'string' ? { message: reason, column: undefined } : reason;
    rejected.push({ row, column, reason: message, origin: describeOrigin({ ...origin, source: '' }).trim() });
  };
  const use = async (resource) =>
    chunkBytes && resource === byteStream.chunkSize ? chunkBytes : scope.context.use(resource);
  const context = { ...scope.context, use, acceptsBlocks, sinkSchema: async () => known, reject };
  try {
    const source = fileSource({ path, ...options });
    const fields = known ?? (await source.schema(context)) ?? [];
    const normalize = rowNormalizer(parseSchema(fields, { checkNames: false }));
    let splits = [from];
    if (!from) await source.enumerate(undefined, context).forEach((discovery) => (splits = discovery.splits));
    for (const split of splits) {
      for await (const batch of source.read(split, context)) {
        (batch.block?.decode() ?? batch.rows).forEach((row, index) => {
          try {
            rows.push(normalize(row));
          } catch (error) {
            if (!error.rejection) throw error;
            reject(row, error.rejection, batch.origins(index));
          }
        });
        rests.push({ split: JSON.parse(JSON.stringify(batch.rest)), rows: rows.length, rejected: rejected.length });
      }
    }
    return { columns: describeFields(fields), rows, rejected, warnings, rests };
  } finally {
    await scope.close();
  }
}

export const loadText = (name, content, options = {}) => load(fileWith(name, content), options);
