import type { RecordBatch } from 'apache-arrow';
import { BqStreamError } from '../core/errors.js';
import type { Row } from '../core/field.js';
import { iterableSource, readBatches } from '../core/iterable-source.js';
import type { IterableSource } from '../core/source.js';
import { inspectInput } from './bounded-input.js';
import type { BigQuerySourceOptions } from './options.js';
import { planRead, type ReadPlan } from './read-plan.js';
import { type BlockOpener, openRecordBatches, openRows } from './reader/block-decoding.js';
import { sourceOf } from './sources.js';
import { withGoogle } from './with-google.js';

/**
 * A table, a view or a query as a source. It can also be read alone, without checkpoints.
 *
 * @example
 * ```ts
 * const orders: BigQuerySource = bigQuerySource({ table: 'shop.orders' });
 * console.log(await orders.count());
 * ```
 */
export interface BigQuerySource<T = Row> extends IterableSource<T> {
  /** How many rows a read would give, by a `COUNT(*)` query. */
  count(options?: { readonly signal?: AbortSignal }): Promise<number>;
  /** The rows as record batches of apache-arrow, whatever `readDataFormat` says. */
  recordBatches(options?: { readonly signal?: AbortSignal }): AsyncIterable<RecordBatch>;
}

async function count(plan: ReadPlan, signal: AbortSignal | undefined): Promise<number> {
  const { boundedness, limit = Infinity } = plan.settings;
  if (boundedness !== 'bounded')
    throw new BqStreamError('BAD_OPTIONS', 'A continuous source has no end, and so no count.');
  const rows = await withGoogle(plan.connection, async (google) => (await inspectInput(google, plan)).count(), {
    signal,
  });
  return Math.min(rows, limit);
}

async function* recordBatches(plan: ReadPlan, signal: AbortSignal | undefined): AsyncGenerator<RecordBatch> {
  // The runtime would count batches against the limit, not their rows.
  const settings = { ...plan.settings, readDataFormat: 'ARROW' as const, limit: undefined };
  let allowed = plan.settings.limit ?? Infinity;
  if (allowed === 0) return;
  for await (const { rows } of readBatches(sourceOf({ ...plan, settings }, openRecordBatches), { signal })) {
    for (const batch of rows) {
      yield batch.numRows > allowed ? batch.slice(0, allowed) : batch;
      allowed -= batch.numRows;
      if (allowed <= 0) return;
    }
  }
}

/**
 * Reads a table, a view or a query's result through the Storage Read API, or follows a table's
 * partitions. In a job with checkpoints, it resumes at the row where it stopped.
 *
 * @example
 * ```ts
 * for await (const order of bigQuerySource<Order>({ table: 'shop.orders', rowRestriction: "status = 'paid'" })) {
 *   console.log(order.id);
 * }
 * ```
 */
export function bigQuerySource<T = Row>(options: BigQuerySourceOptions): BigQuerySource<T> {
  const plan = planRead(options, 'bigQuerySource');
  const extras: Pick<BigQuerySource, 'count' | 'recordBatches'> = {
    count: ({ signal } = {}) => count(plan, signal),
    recordBatches: ({ signal } = {}) => recordBatches(plan, signal),
  };
  return Object.assign(iterableSource(sourceOf(plan, openRows as BlockOpener<T>)), extras);
}
