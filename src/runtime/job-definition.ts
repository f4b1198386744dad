import type { TaskContext } from '../core/context.js';
import { BqStreamError } from '../core/errors.js';
import type { TableField } from '../core/field.js';
import { contextOfPart, type Metrics } from '../core/metrics.js';
import type { DeadLetter } from '../core/rejection.js';
import type { Sink, SinkContext } from '../core/sink.js';
import type { Source, SourceContext } from '../core/source.js';
import { keepsColumns } from './operators/operator-chain.js';
import type { Operator } from './operators/operator.js';

/** What a job is made of. */
export interface JobDefinition {
  readonly source: Source<unknown>;
  readonly operators: readonly Operator[];
  readonly sink: Sink<unknown>;
}

/** Where a job keeps its definition, for other engines to read. */
export const DEFINITION = Symbol.for('bqstream.jobDefinition');

export function definitionOf(job: object): JobDefinition {
  if (DEFINITION in job) return job[DEFINITION] as JobDefinition;
  throw new BqStreamError('BAD_OPTIONS', 'This is not a job. Make one with pipeline(source).to(sink).');
}

export function deadLetterSinkOf({ sink }: JobDefinition): Sink<DeadLetter> | undefined {
  return typeof sink.onBadRow === 'object' ? sink.onBadRow : undefined;
}

/** The context for a call into the job's source. */
export function asSource<Context extends { readonly metrics: Metrics }>(
  { source }: JobDefinition,
  context: Context,
): Context {
  return contextOfPart(context, { kind: 'source', name: source.fingerprint });
}

/** The context for a call into a sink. */
export function asSink<Context extends { readonly metrics: Metrics }>(sink: Sink<never>, context: Context): Context {
  return contextOfPart(context, { kind: 'sink', name: sink.fingerprint });
}

type Columns = readonly TableField[] | undefined;

function askedOnce(ask: () => Promise<Columns> | undefined): () => Promise<Columns> {
  let answer: Promise<Columns> | undefined;
  return () => (answer ??= ask() ?? Promise.resolve(undefined));
}

/** The contexts through which the two ends of a job learn each other's columns. */
export function endContexts(job: JobDefinition, context: TaskContext): { source: SourceContext; sink: SinkContext } {
  const { source, operators, sink } = job;
  const same = keepsColumns(operators);
  const sinkContext = asSink(sink, context);
  const forSource = {
    ...asSource(job, context),
    sinkSchema: askedOnce(() => (same ? sink.schema?.(sinkContext) : undefined)),
  };
  const forSink = {
    ...sinkContext,
    sourceInfersSchema: source.infersSchema ?? false,
    sourceSchema: askedOnce(() => (same ? source.schema?.(forSource) : undefined)),
  };
  return { source: forSource, sink: forSink };
}
