import type { SourceContext } from '../../core/source.js';
import { fromStored, toStored } from '../../core/stored-json.js';
import type { Batch, Operator, OperatorContext, RunningOperator } from './operator.js';

export function isStateful(operator: Operator): boolean {
  return operator.state !== undefined;
}

/** True if the rows that come out have the source's columns. */
export function keepsColumns(operators: readonly Operator[]): boolean {
  return operators.every(({ name }) => name === 'filter');
}

type Run = NonNullable<SourceContext['run']>;

/** What a source is told of a run in which its rows go through these operators, and then through those of `outer`. */
export function runThrough(operators: readonly Operator[], outer?: Run): Run {
  return {
    hasSteps: operators.length > 0 || outer?.hasSteps === true,
    hasState: operators.some(isStateful) || outer?.hasState === true,
  };
}

/** A pipeline's operators, as one attempt runs them. */
export class OperatorChain {
  private readonly running: RunningOperator[];

  /** @param restored - what `snapshot` gave, or nothing at the start of a job */
  constructor(operators: readonly Operator[], restored: readonly unknown[], context: OperatorContext) {
    const states = restored.map(fromStored);
    this.running = operators.map((operator) =>
      operator.start(isStateful(operator) ? states.shift() : undefined, context),
    );
  }

  async apply(input: Batch): Promise<Batch> {
    let batch = input;
    for (const operator of this.running) {
      if (batch.rows.length === 0) break;
      batch = await operator.apply(batch);
    }
    return batch;
  }

  /** A copy of each stateful operator's state, as plain JSON. */
  snapshot(): unknown[] {
    return this.running.flatMap((operator) => (operator.snapshot ? [toStored(operator.snapshot())] : []));
  }
}
