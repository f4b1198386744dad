import { inspect, isDeepStrictEqual } from 'node:util';
import { EMPTY, of } from 'rxjs';
import { z } from 'zod';
import { isDate } from '../../core/built-ins.js';
import { BqStreamError } from '../../core/errors.js';
import { iterableSource } from '../../core/iterable-source.js';
import { parseOptions } from '../../core/options.js';
import type { Reject } from '../../core/rejection.js';
import type { IterableSource, ReaderContext, SourceBatch } from '../../core/source.js';
import { fromStored, toStored } from '../../core/stored-json.js';

/** What one poll found. */
export interface PollResult<T, Cursor> {
  readonly rows: readonly T[];
  /** Plain data, from which a poll gives every later row and none of these. Leave it out to stay in place. */
  readonly cursor?: Cursor | undefined;
  /** True if more rows are waiting, so that the next poll comes at once. */
  readonly hasMore?: boolean | undefined;
}

/** The options of {@link pollingSource}. */
export interface PollingSourceOptions<T, Cursor> {
  /** Names the input. A checkpoint with another id is refused. */
  readonly id: string;
  /**
   * Gives the rows after the cursor, which is undefined at first. It must take nothing away from the
   * input, since after a crash it gets an earlier cursor again. If it throws, the job restarts.
   */
  poll(cursor: Cursor | undefined, context: ReaderContext): PollResult<T, Cursor> | PromiseLike<PollResult<T, Cursor>>;
  /** The pause after a poll without `hasMore`. Default 10 seconds. */
  readonly intervalMs?: number | undefined;
  /** With `'bounded'`, the input ends at the first poll without `hasMore`. Default `'continuous-unbounded'`. */
  readonly boundedness?: 'bounded' | 'continuous-unbounded' | undefined;
}

const pollingSourceOptions = z.strictObject({
  id: z.string().min(1),
  poll: z.custom((value) => typeof value === 'function', 'must be a function'),
  intervalMs: z.number().positive().default(10_000),
  boundedness: z.enum(['bounded', 'continuous-unbounded']).default('continuous-unbounded'),
});

/** Kept in checkpoints. */
interface PollSplit {
  readonly cursor?: unknown;
  /** A last page has no cursor that leads past it. */
  readonly hasEnded?: true;
}

interface PollState {
  readonly version: number;
}

/** A poll may change the cursor that it is given, or the one that it gave, and a checkpoint must not see that. */
const copyOf = (cursor: unknown): unknown => fromStored(toStored(cursor));

/** What code gives for want of a row, as `Math.max()` and `token ?? ''` do. A poll takes it for the start. */
function isBlank(cursor: unknown): boolean {
  const value = isDate(cursor) ? cursor.getTime() : cursor;
  return !value || value === -Infinity;
}

/** A count may pass through zero: upwards, or downwards while more pages follow. */
function fallsBack(from: unknown, to: unknown, hasMore: boolean | undefined): boolean {
  const isCounting = (to === 0 || to === 0n) && (hasMore === true || Number(from) < 0);
  return !isBlank(from) && isBlank(to) && !isCounting;
}

/**
 * A source that asks for new rows again and again. The cursor is checkpointed with the rows, so a job
 * resumes where it stopped, and an exactly-once sink gets each row once.
 *
 * @example
 * ```ts
 * const tickets = pollingSource({
 *   id: 'tickets',
 *   async poll(lastId: number = 0, { signal }) {
 *     const rows = await ticketsAfter(lastId, { limit: 100, signal });
 *     return { rows, cursor: rows.at(-1)?.id, hasMore: rows.length === 100 };
 *   },
 * });
 * ```
 */
export function pollingSource<T, Cursor = unknown>(options: PollingSourceOptions<T, Cursor>): IterableSource<T> {
  const { id, intervalMs, boundedness } = parseOptions(pollingSourceOptions, options, 'pollingSource');
  const badPoll = (problem: string): BqStreamError =>
    new BqStreamError('BAD_OPTIONS', `pollingSource: the poll of "${id}" ${problem}`);

  async function* read(split: PollSplit, context: ReaderContext): AsyncGenerator<SourceBatch<T, PollSplit>> {
    const { clock, signal } = context;
    for (let rest = split; !rest.hasEnded && !signal.aborted;) {
      let rejections = 0;
      const reject: Reject = (...rejection) => {
        rejections++;
        context.reject(...rejection);
      };
      const found = await options.poll(copyOf(rest.cursor) as Cursor | undefined, { ...context, reject });
      // A poll that was cut short must not pass for the last page.
      signal.throwIfAborted();
      if (!Array.isArray((found as Partial<typeof found> | undefined)?.rows))
        throw badPoll('must return { rows, cursor }, with an array as rows.');
      const cursor = copyOf(found.cursor ?? rest.cursor);
      const hasMoved = !isDeepStrictEqual(cursor, rest.cursor);
      const hasEnded = boundedness === 'bounded' && !found.hasMore;
      if (!hasEnded && fallsBack(rest.cursor, cursor, found.hasMore)) {
        throw badPoll(
          `took the cursor back to ${inspect(cursor)}, so the next would repeat rows. Return a cursor that is past the rows, or none if there are no rows.`,
        );
      }
      if (hasMoved || hasEnded) {
        rest = { cursor, ...(hasEnded && { hasEnded }) };
        yield { rows: [...found.rows], rest, origins: () => ({ source: id }) };
      } else if (found.rows.length + rejections > 0) {
        throw badPoll('gave rows and no new cursor, so the next would repeat them. Return a cursor that is past them.');
      }
      if (!hasEnded && !(hasMoved && found.hasMore)) await clock.sleep(intervalMs, signal);
    }
  }

  return iterableSource<T, PollSplit, PollState>({
    fingerprint: `polling:${id}`,
    boundedness,
    enumerate: (restored) => (restored ? EMPTY : of({ splits: [{}], state: { version: 1 } })),
    read,
    verify({ state }) {
      if ((state?.version ?? 1) === 1) return Promise.resolve();
      const message = `A newer bqstream began to poll "${id}". Upgrade to go on.`;
      return Promise.reject(new BqStreamError('CHECKPOINT_TOO_NEW', message));
    },
  });
}
