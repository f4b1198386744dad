import { setImmediate as nextTurn } from 'node:timers/promises';
import pLimit from 'p-limit';
import { from, fromEvent, type Observable, type OperatorFunction, takeUntil } from 'rxjs';
import { warnOnce } from '../../core/logger.js';
import { reuseFailure, RowGuard } from '../../core/row-guard.js';
import { abortable } from '../../core/waiting.js';
import { BatchWatch } from './batch-watch.js';
import { type OperatorContext, operatorFailure, type StatelessOperator } from './operator.js';

const ONE_BATCH_AT_A_TIME =
  'Operators see one batch at a time, and not the whole stream. To catch or retry for one row, do so inside mergeMap or concatMap.';

type Gather = (output: RowGuard<unknown>) => Promise<unknown>;

/** Gives a guard to each batch that is under way, and keeps it, with what it has learnt, for a later one. */
function guards(name: string, { logger }: OperatorContext): (gather: Gather) => Promise<unknown[]> {
  const idle: RowGuard<unknown>[] = [];
  return async (gather) => {
    const output = idle.pop() ?? new RowGuard(`The function given to ${name}`, logger);
    await gather(output);
    idle.push(output);
    return output.take();
  };
}

export function mapAsyncOperator(
  transform: (row: unknown, context: { signal: AbortSignal }) => unknown,
  concurrency: number,
): StatelessOperator {
  return {
    name: 'mapAsync',
    start(context) {
      const { signal } = context;
      // One limit for all readers, so that `concurrency` holds for the whole job.
      const limit = pLimit(concurrency);
      const guarded = guards('mapAsync', context);
      let callsBegun = 0;
      return {
        async apply(batch) {
          const order: number[] = [];
          const results = await guarded(async (output) => {
            const calls = limit.map(batch.rows, async (row, index) => {
              // Calls that fill one object in the same turn would look like calls that return one constant.
              if (callsBegun++ > 0 && callsBegun <= concurrency) await nextTurn();
              signal.throwIfAborted();
              try {
                output.add(await transform(row, { signal }));
                order.push(index);
              } catch (cause) {
                throw operatorFailure('mapAsync', cause, batch, index);
              }
            });
            await abortable(calls, signal);
            // Another call may have filled the object before its result was seen.
            if (concurrency > 1 && output.refillsObjects) throw reuseFailure('The function given to mapAsync');
          });
          const rows = new Array<unknown>(results.length);
          order.forEach((index, at) => (rows[index] = results[at]));
          return { rows, origins: batch.origins };
        },
      };
    },
  };
}

export function perBatchOperator(operators: readonly OperatorFunction<unknown, unknown>[]): StatelessOperator {
  return {
    name: 'perBatch',
    start(context) {
      const { signal, logger } = context;
      const guarded = guards('perBatch', context);
      return {
        async apply(batch) {
          const { rows: input, origins } = batch;
          const stages = operators.map((operator) => ({ operator, watch: new BatchWatch() }));
          let rows: unknown[];
          try {
            const rows$ = stages.reduce<Observable<unknown>>(
              (upstream, { operator, watch }) => operator(watch.around(upstream)),
              from(input),
            );
            rows = await guarded((output) =>
              rows$.pipe(takeUntil(fromEvent(signal, 'abort'))).forEach((row) => output.add(row)),
            );
          } catch (cause) {
            throw operatorFailure('perBatch', cause, batch);
          }
          signal.throwIfAborted();
          const fault = stages.find(({ watch }) => watch.fault)?.watch.fault;
          if (fault !== undefined)
            warnOnce(logger, fault, `An operator given to perBatch ${fault}. ${ONE_BATCH_AT_A_TIME}`);
          // Only a row that comes out as the object that went in can be traced.
          return {
            rows,
            origins:
              origins &&
              ((index) => {
                const parent = typeof rows[index] === 'object' ? input.indexOf(rows[index]) : -1;
                return parent < 0 ? undefined : origins(parent);
              }),
          };
        },
      };
    },
  };
}
