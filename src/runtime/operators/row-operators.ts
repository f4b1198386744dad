import { isPromise } from '../../core/built-ins.js';
import { BqStreamError } from '../../core/errors.js';
import { RowGuard } from '../../core/row-guard.js';
import {
  type Batch,
  type OperatorContext,
  operatorFailure,
  type StatefulOperator,
  type StatelessOperator,
  type StateName,
} from './operator.js';

function eachRow(name: string, batch: Batch, visit: (row: unknown, index: number) => void): void {
  let index = 0;
  try {
    for (; index < batch.rows.length; index++) visit(batch.rows[index], index);
  } catch (cause) {
    throw operatorFailure(name, cause, batch, index);
  }
}

/** A promise would pass for a row without columns, or for `true`. */
function settled<R>(name: string, result: R): R {
  if (!isPromise(result)) return result;
  result.catch(() => undefined);
  throw new BqStreamError(
    'BAD_OPTIONS',
    `The function given to ${name} returned a promise. Use mapAsync for that step.`,
  );
}

function derived(rows: unknown[], parents: number[], { origins }: Batch): Batch {
  return { rows, origins: origins && ((index) => origins(parents[index] ?? 0)) };
}

function outputOf(name: string, { logger }: OperatorContext): RowGuard<unknown> {
  return new RowGuard(`The function given to ${name}`, logger);
}

export function mapOperator(transform: (row: unknown) => unknown): StatelessOperator {
  return {
    name: 'map',
    start(context) {
      const output = outputOf('map', context);
      return {
        apply(batch) {
          eachRow('map', batch, (row) => output.add(settled('map', transform(row))));
          return { rows: output.take(), origins: batch.origins };
        },
      };
    },
  };
}

export function filterOperator(keep: (row: unknown) => unknown): StatelessOperator {
  function apply(batch: Batch): Batch {
    const rows: unknown[] = [];
    const parents: number[] = [];
    eachRow('filter', batch, (row, index) => {
      if (!settled('filter', keep(row))) return;
      rows.push(row);
      parents.push(index);
    });
    return derived(rows, parents, batch);
  }
  return { name: 'filter', keepsColumns: true, start: () => ({ apply }) };
}

export function flatMapOperator(expand: (row: unknown) => Iterable<unknown>): StatelessOperator {
  return {
    name: 'flatMap',
    start(context) {
      const output = outputOf('flatMap', context);
      return {
        apply(batch) {
          const parents: number[] = [];
          eachRow('flatMap', batch, (row, index) => {
            for (const child of settled('flatMap', expand(row))) {
              output.add(child);
              parents.push(index);
            }
          });
          return derived(output.take(), parents, batch);
        },
      };
    },
  };
}

export function statefulMapOperator(
  keyOf: (row: unknown) => unknown,
  step: (state: unknown, row: unknown) => readonly [unknown, unknown],
  state: StateName,
): StatefulOperator<[key: unknown, state: unknown][]> {
  return {
    name: 'statefulMap',
    state: { ...state, initial: [] },
    start(context, restored) {
      const output = outputOf('statefulMap', context);
      const states = new Map(restored);
      function advance(row: unknown): unknown {
        const key = keyOf(row);
        if (typeof key === 'object' && key !== null) {
          // A Map compares objects by identity, so each row would get a state of its own.
          throw new BqStreamError('BAD_OPTIONS', 'statefulMap: a key must be a string, number, bigint or boolean.');
        }
        const result = settled('statefulMap', step(states.get(key), row));
        if (!Array.isArray(result) || result.length !== 2) {
          throw new BqStreamError('BAD_OPTIONS', 'statefulMap: the step function must return [state, row].');
        }
        if (result[0] === undefined) states.delete(key);
        else states.set(key, result[0]);
        return result[1];
      }
      return {
        apply(batch) {
          eachRow('statefulMap', batch, (row) => output.add(advance(row)));
          return { rows: output.take(), origins: batch.origins };
        },
        snapshot: () => [...states],
      };
    },
  };
}
