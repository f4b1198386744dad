import type { Observable, OperatorFunction } from 'rxjs';
import { z } from 'zod';
import { BqStreamError } from '../core/errors.js';
import { readBatches, type ReadSettings, refuseRow, rowReaders } from '../core/iterable-source.js';
import { objectWith, parseOptions } from '../core/options.js';
import type { Sink } from '../core/sink.js';
import type { Source } from '../core/source.js';
import { createJob, type Job } from './job.js';
import { mapAsyncOperator, perBatchOperator } from './operators/async-operators.js';
import type { Batch, Operator } from './operators/operator.js';
import { readThrough } from './operators/read-through.js';
import { checkNewName } from './operators/stored-state.js';
import { filterOperator, flatMapOperator, mapOperator, statefulMapOperator } from './operators/row-operators.js';

/**
 * Which members a row may have. Methods are compared both ways, so a sink would take rows that lack its
 * members; comparing its `keyOf` as a property prevents that. The members' types, and rows of unknown shape, stay unchecked.
 */
type MembersOf<T> = unknown extends T
  ? never
  : T extends object
    ? string extends keyof T
      ? never
      : string extends T
        ? T
        : [keyof T] extends [never]
          ? never
          : { [Name in keyof T]-?: never }
    : T;

/**
 * A source with the steps that its rows go through. Each method returns a new pipeline. A step may
 * see a row again after a restart. Iterating reads the rows from the start, without checkpoints.
 */
export interface Pipeline<T> extends AsyncIterable<T> {
  map<R>(transform: (row: T) => R): Pipeline<R>;
  filter<R extends T>(keep: (row: T) => row is R): Pipeline<R>;
  filter(keep: (row: T) => unknown): Pipeline<T>;
  flatMap<R>(expand: (row: T) => Iterable<R>): Pipeline<R>;
  /**
   * Runs up to `concurrency` calls at once (default 16) and keeps the order of the rows.
   *
   * @example
   * ```ts
   * orders.mapAsync((order, { signal }) => withCustomer(order, signal), { concurrency: 8 });
   * ```
   */
  mapAsync<R>(
    transform: (row: T, context: { readonly signal: AbortSignal }) => R | PromiseLike<R>,
    options?: { readonly concurrency?: number | undefined },
  ): Pipeline<R>;
  /**
   * Keeps a state for each key, in the checkpoint. `step` returns the new state and the row to pass
   * on. The state is undefined at first, and returning undefined forgets the key. A `name` ties
   * the state to this step, wherever the step moves.
   *
   * @example
   * ```ts
   * orders.statefulMap((order) => order.customer, (seen: number = 0, order) => [seen + 1, { ...order, nth: seen + 1 }]);
   * ```
   */
  statefulMap<State, R>(
    keyOf: (row: T) => string | number | bigint | boolean | null,
    step: (state: State | undefined, row: T) => readonly [State | undefined, R],
    options?: {
      readonly name?: string | undefined;
      /** Takes over the state that had this name, or this place among the unnamed steps, from 1. */
      readonly previously?: string | number | undefined;
    },
  ): Pipeline<R>;
  /**
   * Runs RxJS operators over each batch of rows by itself, so that no row is in flight at a checkpoint.
   *
   * @example
   * ```ts
   * orders.perBatch(mergeMap((order) => enrich$(order), 4));
   * ```
   */
  perBatch<A>(first: OperatorFunction<T, A>): Pipeline<A>;
  perBatch<A, B>(first: OperatorFunction<T, A>, second: OperatorFunction<A, B>): Pipeline<B>;
  perBatch<A, B, C>(
    first: OperatorFunction<T, A>,
    second: OperatorFunction<A, B>,
    third: OperatorFunction<B, C>,
  ): Pipeline<C>;
  perBatch<A, B, C, D>(
    first: OperatorFunction<T, A>,
    second: OperatorFunction<A, B>,
    third: OperatorFunction<B, C>,
    fourth: OperatorFunction<C, D>,
  ): Pipeline<D>;
  perBatch<R = unknown>(...operators: OperatorFunction<never, unknown>[]): Pipeline<R>;
  /** Ends the pipeline in a sink. */
  to<Committable, State>(
    sink: Sink<T, Committable, State> & { readonly keyOf?: (row: T & MembersOf<T>) => string },
  ): Job;
  /** The rows as a cold Observable. It has no backpressure; iterate for that. */
  readonly rows$: Observable<T>;
  /** @internal */
  readonly parts: { readonly source: Source<unknown>; readonly operators: readonly Operator[] };
  /**
   * The rows in batches, without checkpoints.
   * @internal
   */
  batches(settings?: ReadSettings): AsyncIterable<Batch<T>>;
}

const mapAsyncOptions = z.strictObject({ concurrency: z.int().positive().default(16) });
const statefulMapOptions = z
  .strictObject({
    name: z.string().min(1).optional(),
    previously: z.union([z.string().min(1), z.int().positive()]).optional(),
  })
  .refine(({ name, previously }) => name !== undefined || previously === undefined, 'previously needs a name');
const sourceShape = objectWith<Source<unknown>>(
  'a source, such as bigQuerySource(…) or fromIterable(rows)',
  'enumerate',
  'read',
);
const sinkShape = objectWith<Sink<unknown>>('a sink, such as bigQuerySink(…)', 'createWriter', 'commit');

function checkEnd(end: Source<unknown> | Sink<unknown>, subject: string): void {
  const members = z.object({
    fingerprint: z.string(),
    parallelism: z.int().positive().optional(),
    ...(subject === 'to' && { commitAt: z.enum(['checkpoint', 'end']) }),
  });
  parseOptions(members, end, subject);
}

/** A pipeline of any steps that keep the {@link Operator} contract. */
export function pipelineOf<T>(source: Source<unknown>, operators: readonly Operator[]): Pipeline<T> {
  function then<R>(operator: Operator, ...functions: unknown[]): Pipeline<R> {
    if (functions.some((given) => typeof given !== 'function')) {
      throw new BqStreamError('BAD_OPTIONS', `${operator.name}: give a function.`);
    }
    checkNewName(operators, operator);
    return pipelineOf(source, [...operators, operator]);
  }

  function batches(settings: ReadSettings = {}): AsyncIterable<Batch<T>> {
    const read = (signal: AbortSignal): AsyncIterable<Batch> => readBatches(source, { ...settings, signal });
    return readThrough(operators, read, settings, refuseRow) as AsyncIterable<Batch<T>>;
  }

  type AnyRow<R = unknown> = (row: unknown) => R;
  return {
    ...rowReaders((signal) => batches({ signal })),
    parts: { source, operators },
    batches,
    map: (transform) => then(mapOperator(transform as AnyRow), transform),
    filter: (keep: (row: T) => unknown) => then<T>(filterOperator(keep as AnyRow), keep),
    flatMap: (expand) => then(flatMapOperator(expand as AnyRow<Iterable<unknown>>), expand),
    mapAsync(transform, options) {
      const { concurrency } = parseOptions(mapAsyncOptions, options, 'mapAsync');
      return then(mapAsyncOperator(transform as AnyRow, concurrency), transform);
    },
    statefulMap(keyOf, step, options) {
      const state = parseOptions(statefulMapOptions, options, 'statefulMap');
      return then(
        statefulMapOperator(keyOf as AnyRow, step as Parameters<typeof statefulMapOperator>[1], state),
        keyOf,
        step,
      );
    },
    perBatch: <R>(...steps: OperatorFunction<never, unknown>[]) =>
      then<R>(perBatchOperator(steps as OperatorFunction<unknown, unknown>[]), ...steps),
    to(given) {
      const sink = parseOptions(sinkShape, given, 'to');
      checkEnd(sink, 'to');
      return createJob({ source, operators, sink });
    },
  };
}

/**
 * Starts a pipeline.
 *
 * @example
 * ```ts
 * const job = pipeline(bigQuerySource<Order>({ table: 'shop.orders' }))
 *   .filter((order) => order.status === 'paid')
 *   .to(bigQuerySink({ table: 'shop.revenue', deliveryGuarantee: 'exactly-once' }));
 * ```
 */
export function pipeline<T, Split, State>(source: Source<T, Split, State>): Pipeline<T> {
  const checked = parseOptions(sourceShape, source, 'pipeline');
  checkEnd(checked, 'pipeline');
  return pipelineOf(checked, []);
}
