import { contextOfPart, type Metrics } from '../../core/metrics.js';
import type { Reject } from '../../core/rejection.js';
import type { SourceContext } from '../../core/source.js';
import { fromStored, toStored } from '../../core/stored-json.js';
import type { Batch, Operator, OperatorContext, RunningOperator, StatefulRun } from './operator.js';

/** Gives the `reject` for a part of the job, which is known by its metrics. */
export type Rejector = (by: Metrics) => Reject;

interface Link {
  readonly step: RunningOperator & Partial<StatefulRun>;
  readonly metrics: Metrics;
}

export function isStateful(operator: Operator): boolean {
  return operator.state !== undefined;
}

/** True if the rows that come out have the source's columns. */
export function keepsColumns(operators: readonly Operator[]): boolean {
  return operators.every((operator) => operator.keepsColumns);
}

type Run = NonNullable<SourceContext['run']>;

/** What a source is told of a run in which its rows go through these operators, and then through those of `outer`. */
export function runThrough(operators: readonly Operator[], outer?: Run): Run {
  return {
    hasSteps: operators.length > 0 || outer?.hasSteps === true,
    hasState: operators.some(isStateful) || outer?.hasState === true,
  };
}

/** A pipeline's operators, as one attempt runs them. Its driver keeps `fire` and `end` apart from every other call. */
export class OperatorChain {
  private readonly links: Link[];

  /** @param restored - what `snapshot` gave, or nothing at the start of a job */
  constructor(
    operators: readonly Operator[],
    restored: readonly unknown[],
    private readonly context: OperatorContext,
  ) {
    const states = [...restored];
    this.links = operators.map((operator, index) => {
      const name = operator.state?.name ?? `${operator.name}-${index + 1}`;
      const own = contextOfPart(context, { kind: 'step', name });
      const step = operator.state
        ? operator.start(own, fromStored(states.shift() ?? toStored(operator.state.initial)) as object)
        : operator.start(own);
      return { step, metrics: own.metrics };
    });
  }

  get hasTimers(): boolean {
    return this.links.some(({ step }) => step.timer !== undefined);
  }

  /** @param first - the index of the first step that the batch goes through */
  async apply(input: Batch, rejector: Rejector, first = 0): Promise<Batch> {
    let batch = input;
    for (let index = first; index < this.links.length && batch.rows.length > 0; index++) {
      const { step, metrics } = this.links[index]!;
      batch = await step.apply(batch, rejector(metrics));
    }
    return batch;
  }

  /** When the next timer is due, or Infinity. */
  dueAt(): number {
    return Math.min(...this.links.map(({ step }) => step.timer?.dueAt() ?? Infinity));
  }

  /** Fires the timers that are due, and gives what the steps after each make of its rows. */
  fire(rejector: Rejector): AsyncIterable<Batch> {
    const nowMs = this.context.clock.now();
    return this.act(rejector, ({ timer }, reject) =>
      (timer?.dueAt() ?? Infinity) <= nowMs ? timer?.fire(nowMs, reject) : undefined,
    );
  }

  /** Tells each step that its input has ended, once the last rows of those before it have gone through it. */
  end(rejector: Rejector): AsyncIterable<Batch> {
    return this.act(rejector, (step, reject) => step.end?.(reject));
  }

  /** A copy of each stateful operator's state, as plain JSON. */
  snapshot(): unknown[] {
    return this.links.flatMap(({ step }) => (step.snapshot ? [toStored(step.snapshot())] : []));
  }

  private async *act(
    rejector: Rejector,
    action: (step: Link['step'], reject: Reject) => Iterable<Batch> | undefined,
  ): AsyncGenerator<Batch> {
    for (const [index, { step, metrics }] of this.links.entries()) {
      for (const batch of action(step, rejector(metrics)) ?? []) {
        this.context.signal.throwIfAborted();
        yield await this.apply(batch, rejector, index + 1);
      }
    }
  }
}
