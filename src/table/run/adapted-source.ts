import type { TableField } from '../../core/field.js';
import type { ReaderContext, Source, SourceContext } from '../../core/source.js';
import { wrapSource } from '../../core/wrap.js';
import { runThrough } from '../../runtime/operators/operator-chain.js';
import type { Batch, Operator } from '../../runtime/operators/operator.js';

export interface Adaptation<T> {
  readonly fingerprint: string;
  /** Counts the rows that come out. */
  readonly limit: number | undefined;
  readonly fields: readonly TableField[];
  /** The columns that the inner source should read its values as. */
  readonly innerFields?: readonly TableField[] | undefined;
  /** The program's steps that the inner source's rows go through, which may change them in place. */
  readonly operators?: readonly Operator[];
  /** Changes one batch. What it rejects is recorded together with that batch. */
  step(batch: Batch, context: ReaderContext): Batch<T> | Promise<Batch<T>>;
}

/** A source whose batches go through one more step. Splits and state stay the inner source's, and so does its guarantee. */
export function adaptedSource<T>(inner: Source<unknown>, adaptation: Adaptation<T>): Source<T> {
  const { fingerprint, limit, fields, innerFields, operators } = adaptation;
  const runs = new WeakMap<object, SourceContext['run']>();
  function innerRun(run: SourceContext['run']): SourceContext['run'] {
    if (operators === undefined) return run;
    if (run === undefined) return runThrough(operators);
    if (!runs.has(run)) runs.set(run, runThrough(operators, run));
    return runs.get(run);
  }
  const inward = <Context extends SourceContext>(context: Context): Context => ({
    ...context,
    run: innerRun(context.run),
    sinkSchema: () => Promise.resolve(innerFields),
  });
  return wrapSource<T>(inner, {
    fingerprint,
    limit,
    // A step may hold what it loaded or was given in this process.
    distributable: false,
    infersSchema: false,
    restore: (position, context) => inner.restore?.(position, inward(context)) ?? Promise.resolve(position),
    enumerate: (restored, context) => inner.enumerate(restored, inward(context)),
    schema: () => Promise.resolve(fields),
    async *read(split, context) {
      for await (const { rows, origins, rest, spawned } of inner.read(split, inward(context))) {
        yield {
          ...(rows.length === 0 ? { rows: [] } : await adaptation.step({ rows, origins }, context)),
          rest,
          spawned,
        };
      }
    },
  });
}

/** The batch with only the rows that `keep` gives something for. Each keeps its origin. */
export function keptRows<T>({ rows, origins }: Batch, keep: (row: unknown, index: number) => T | undefined): Batch<T> {
  const [kept, indexes]: [T[], number[]] = [[], []];
  rows.forEach((row, index) => {
    const result = keep(row, index);
    if (result === undefined) return;
    kept.push(result);
    indexes.push(index);
  });
  return { rows: kept, origins: origins && ((index) => origins(indexes[index] ?? -1)) };
}
