import { z } from 'zod';
import { BqStreamError } from '../../core/errors.js';
import { parseOptions } from '../../core/options.js';
import type { ReaderContext, Source } from '../../core/source.js';
import { batchSizeOption, countedSource } from './counted-source.js';
import { batchesOf, type Rows } from './iterable-batches.js';
import { NamedRows } from './named-rows.js';

/** The options of {@link fromIterable}. */
export interface FromIterableOptions<T = unknown> {
  /** Names the data, and promises the same rows in the same order at each run. Only then can a job resume. */
  readonly id?: string | undefined;
  /** What a resumed job recognises its last row by, if other members differ from run to run. Default: the whole row. */
  readonly keyOf?: ((row: T) => unknown) | undefined;
  /** The most rows in one batch. Default 1000. */
  readonly batchSize?: number | undefined;
}

export const fromIterableOptions = z
  .strictObject({
    id: z.string().min(1).optional(),
    keyOf: z.custom<(row: unknown) => unknown>((value) => typeof value === 'function', 'must be a function').optional(),
    batchSize: batchSizeOption,
  })
  .refine(({ id, keyOf }) => id !== undefined || keyOf === undefined, 'keyOf needs an id');

function isRows(value: unknown): value is Rows<unknown> {
  return typeof value === 'object' && value !== null && (Symbol.iterator in value || Symbol.asyncIterator in value);
}

/**
 * A source over rows that the program holds or produces. With an `id` it resumes by skipping the
 * rows that it has given, so pass a function if the iterable can be read only once.
 *
 * @example
 * ```ts
 * pipeline(fromIterable(orders, { id: 'orders-2024-03' })).to(sink);
 * ```
 */
export function fromIterable<T>(
  rows: Iterable<T> | AsyncIterable<T> | (() => Iterable<T> | AsyncIterable<T>),
  options: FromIterableOptions<T> = {},
): Source<T> {
  const { id, keyOf, batchSize } = parseOptions(fromIterableOptions, options, 'fromIterable');
  if (typeof rows !== 'function' && !isRows(rows)) {
    throw new BqStreamError('BAD_OPTIONS', 'fromIterable: give an array, an iterable, or a function that returns one.');
  }
  if (id !== undefined) {
    const named = new NamedRows<T>(rows, { id, keyOf, batchSize });
    const members = { name: id, fingerprint: `iterable:${id}`, replayable: true };
    return countedSource(members, (from, context) => named.batches(from, context));
  }
  async function* batches(_from: unknown, context: ReaderContext): AsyncGenerator<{ rows: T[] }> {
    const input = typeof rows === 'function' ? rows() : rows;
    for await (const batch of batchesOf(input, batchSize, false, context)) yield { rows: batch };
  }
  return countedSource({ name: 'input', fingerprint: 'iterable', replayable: false }, batches);
}
