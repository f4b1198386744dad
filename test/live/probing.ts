// What the questions and the observations share.
import { quotePath, quoteString } from '../../src/sql/quote.js';
import { range } from '../support/sequences.js';

export const MINUTE_MS = 60_000;
export const HOUR_MS = 60 * MINUTE_MS;
export const ids = (count) => range(count).map((id) => ({ id }));

export function unexpected(what) {
  throw what instanceof Error ? what : new Error(what);
}

/** A new stream of a new table. With no type it is the default stream. */
export async function streamOf(space, type, rows = [], columns = [], settings = {}) {
  const table = await space.newTable(columns, settings);
  const stream = await space.newStream(table, type);
  if (rows.length > 0) await space.append(stream, rows);
  return { table, stream };
}

export async function tableOfLoads(space, count, settings = {}) {
  const table = await space.newTable([], settings);
  for (const id of range(count)) await space.query(`INSERT ${table.sql} (id) VALUES (${id})`);
  return table;
}

export function partitionsOf(space, { name }) {
  const view = `${quotePath([name.projectId, name.datasetId])}.INFORMATION_SCHEMA.PARTITIONS`;
  return space.query(`SELECT partition_id, total_rows FROM ${view} WHERE table_name = ${quoteString(name.tableId)}`);
}

/** How long it took until `holds` was true, in steps of `stepMs`. Undefined if that was not within `mostMs`. */
export async function timeUntil(space, holds, stepMs, mostMs) {
  for (let waitedMs = 0; waitedMs <= mostMs; waitedMs += stepMs) {
    if (await holds()) return waitedMs;
    await space.wait(stepMs);
  }
  return undefined;
}

/** Waits up to two hours for streamed rows to leave the buffer, and fails unless they then wait for their partition. */
export async function untilUnpartitioned(space, table) {
  await space.wait(MINUTE_MS);
  const hasLeft = async () => !(await space.google.tables.get(table.name)).streamingBuffer;
  if ((await timeUntil(space, hasLeft, MINUTE_MS, 2 * HOUR_MS)) === undefined)
    unexpected('the row stayed in the buffer');
  // The listing may lag.
  await space.wait(MINUTE_MS);
  const listed = (await partitionsOf(space, table)).map((row) => row.partition_id);
  if (!listed.includes('__UNPARTITIONED__')) unexpected(`the row went from the buffer to [${listed}]`);
}

/** The flag that a probe needs and the run lacks, if any. */
export function lackOf({ hours = 0, needsBucket, needsRegion }, { waitHours, bucket, location }) {
  if (hours > waitHours) return `--wait-hours ${hours}`;
  if (needsBucket && !bucket) return '--bucket';
  return needsRegion && /^us$/i.test(location) ? 'a --location other than US' : undefined;
}
