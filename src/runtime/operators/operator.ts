import type { TaskContext } from '../../core/context.js';
import { BqStreamError, messageOf } from '../../core/errors.js';
import { describeOrigin, type Origins } from '../../core/rejection.js';

/** Rows on their way from a reader to a writer. */
export interface Batch<T = unknown> {
  readonly rows: T[];
  readonly origins?: Origins | undefined;
}

/** An operator as one attempt runs it. */
export interface RunningOperator {
  apply(batch: Batch): Batch | Promise<Batch>;
  /** The state to checkpoint, if the operator is stateful. */
  snapshot?(): unknown;
}

/** Which stored state is a step's. */
export interface StateName {
  readonly name?: string | undefined;
  /** The name that it had before, or its place among the unnamed steps. */
  readonly previously?: string | number | undefined;
}

export type OperatorContext = Pick<TaskContext, 'signal' | 'logger'>;

/** A step of a pipeline. */
export interface Operator {
  /** The pipeline method that added it. */
  readonly name: 'map' | 'filter' | 'flatMap' | 'mapAsync' | 'statefulMap' | 'perBatch';
  /** Set if the step keeps state. */
  readonly state?: StateName;
  start(restored: unknown, context: OperatorContext): RunningOperator;
}

/** Names the operator and the row. A restart may help, since a user's function can depend on anything. */
export function operatorFailure(name: Operator['name'], cause: unknown, batch: Batch, index?: number): BqStreamError {
  if (cause instanceof BqStreamError) return cause;
  const origin = index === undefined ? undefined : batch.origins?.(index);
  const place = origin ? ` on ${describeOrigin(origin)}` : '';
  return new BqStreamError('OPERATOR_FAILED', `The function given to ${name} failed${place}: ${messageOf(cause)}`, {
    cause,
    retryable: true,
  });
}
