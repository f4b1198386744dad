import type { TaskContext } from '../../core/context.js';
import { BqStreamError, messageOf } from '../../core/errors.js';
import { describeOrigin, type Origins, type Reject } from '../../core/rejection.js';

/** Rows on their way from a reader to a writer. */
export interface Batch<T = unknown> {
  readonly rows: T[];
  readonly origins?: Origins | undefined;
}

/** What a step is started with. Its metrics carry its name. */
export type OperatorContext = Pick<TaskContext, 'signal' | 'logger' | 'clock' | 'metrics'>;

/**
 * A step as one attempt runs it. Each call gets a `reject`, which holds until that call has ended. It
 * takes a row to the job's bad-row policy, under the same checkpoint as the rows that the call gives.
 */
export interface RunningOperator {
  /** May be called for several batches at once. The batch has rows. */
  apply(batch: Batch, reject: Reject): Batch | Promise<Batch>;
}

/**
 * A step that keeps state, as one attempt runs it. Only such a step can act without input, so an engine
 * that cannot keep state has no timers to keep. `fire` and `end` never overlap another call into any step.
 */
export interface StatefulRun<State extends object = object> extends RunningOperator {
  /** The state to checkpoint. It is copied at once, while no other call is under way. */
  snapshot(): State;
  readonly timer?: {
    /** When `fire` is next due, by `clock.now()`. It is asked after each call, and follows from the state. */
    dueAt(): number | undefined;
    /** Acts on all that is due. The next checkpoint records that, even if no source has moved. */
    fire(nowMs: number, reject: Reject): Iterable<Batch>;
  };
  /** The input has ended, and no timer fires after this. A stop is no end. The last checkpoint covers these rows. */
  end?(reject: Reject): Iterable<Batch>;
}

/** Which stored state is a step's. */
export interface StateName {
  readonly name?: string | undefined;
  /** The name that it had before, or its place among the unnamed steps. */
  readonly previously?: string | number | undefined;
}

interface OperatorTraits {
  /** The pipeline method that added it, for messages and metrics. */
  readonly name: string;
  /** True if its rows have the columns of those that it is given, so that source and sink may learn each other's. */
  readonly keepsColumns?: boolean;
}

export interface StatelessOperator extends OperatorTraits {
  readonly state?: undefined;
  start(context: OperatorContext): RunningOperator;
}

export interface StatefulOperator<State extends object = object> extends OperatorTraits {
  readonly state: StateName & { readonly initial: State };
  /** @param restored - a copy of the last checkpoint's `snapshot`, or of `state.initial` */
  start(context: OperatorContext, restored: State): StatefulRun<State>;
}

/** A step of a pipeline. It keeps nothing of a run in itself: each attempt starts it anew. */
export type Operator = StatelessOperator | StatefulOperator;

/** Names the operator and the row. A restart may help, since a user's function can depend on anything. */
export function operatorFailure(name: string, cause: unknown, batch: Batch, index?: number): BqStreamError {
  if (cause instanceof BqStreamError) return cause;
  const origin = index === undefined ? undefined : batch.origins?.(index);
  const place = origin ? ` on ${describeOrigin(origin)}` : '';
  const failure = `The function given to ${name} failed${place}: ${messageOf(cause).replace(/\.$/, '')}.`;
  const advice = 'If a row is at fault, handle it in the function: onBadRow does not cover exceptions.';
  return new BqStreamError('OPERATOR_FAILED', `${failure} ${advice}`, { cause, retryable: true });
}
