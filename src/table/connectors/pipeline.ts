import { openTaskScope, type Resource } from '../../core/context.js';
import { BqStreamError } from '../../core/errors.js';
import type { Source } from '../../core/source.js';
import { isStateful, keepsColumns, OperatorChain } from '../../runtime/operators/operator-chain.js';
import type { Batch } from '../../runtime/operators/operator.js';
import { readThrough } from '../../runtime/operators/read-through.js';
import type { Pipeline } from '../../runtime/pipeline.js';
import { type Column, parseSchema } from '../../schema/table-schema.js';
import { typeOfColumn } from '../../sql/types.js';
import { adaptedSource } from '../run/adapted-source.js';
import { checkedSource } from '../run/checked-source.js';
import { readWithin, wholeSource } from '../run/whole-source.js';
import type { Connector, Declaration, Surroundings } from './connector.js';

/** The columns that a source knows or infers. */
export async function ownColumns(
  source: Source<unknown>,
  { signal, clock, logger }: Surroundings,
): Promise<Column[] | undefined> {
  const scope = openTaskScope({ signal, clock, logger });
  try {
    const fields = await source.schema?.({ ...scope.context, sinkSchema: () => Promise.resolve(undefined) });
    return fields?.length ? parseSchema(fields, { checkNames: false }) : undefined;
  } finally {
    await scope.close();
  }
}

/** A pipeline as one source. Its limit and its operators' state would be lost at a checkpoint, so with either it is read whole. */
function asSource({ source, operators }: Pipeline<unknown>['parts'], fields: readonly Column[]): Source<unknown> {
  const chain: Resource<OperatorChain> = { open: (context) => new OperatorChain(operators, [], context) };
  const innerFields = keepsColumns(operators) ? fields : undefined;
  const { fingerprint, replayable } = source;
  if (source.limit === undefined && !operators.some(isStateful)) {
    return adaptedSource(source, {
      fingerprint,
      limit: undefined,
      fields,
      innerFields,
      operators,
      step: async (batch, context) => (await context.use(chain)).apply(batch, () => context.reject),
    });
  }
  const limited = adaptedSource(source, {
    fingerprint,
    limit: source.limit,
    fields,
    innerFields,
    operators,
    step: (batch) => batch,
  });
  return wholeSource({ fingerprint, replayable }, async function* (context) {
    async function* read(signal: AbortSignal): AsyncGenerator<Batch> {
      for await (const rows of readWithin(limited, { ...context, signal })) yield { rows };
    }
    for await (const { rows } of readThrough(operators, read, context, context.reject)) yield rows;
  });
}

export function pipelineConnector({ parts }: Pipeline<unknown>, table: Declaration): Connector {
  const { source, operators } = parts;
  const isBounded = source.boundedness !== 'continuous-unbounded' || source.limit !== undefined;
  if (!isBounded && operators.some(isStateful)) {
    throw new BqStreamError(
      'UNSUPPORTED',
      'fromPipeline: a table cannot checkpoint the state of an unbounded statefulMap. Put it after toPipeline().',
    );
  }
  return {
    async read(surroundings) {
      const declared = table.columns.map(({ column }) => column);
      const fields =
        declared.length > 0 ? declared : keepsColumns(operators) ? await ownColumns(source, surroundings) : undefined;
      if (fields === undefined) {
        throw new BqStreamError(
          'BAD_OPTIONS',
          'fromPipeline: the columns are not known, since the source has none or an operator changes the rows. Give a schema.',
        );
      }
      return {
        label: 'A pipeline',
        identity: source.fingerprint,
        fields,
        types: fields.map(typeOfColumn),
        isBounded,
        describe: () => ({ source: source.fingerprint }),
        open: ({ limit }) => checkedSource(asSource(parts, fields), fields, { limit }),
      };
    },
    write: () => Promise.reject(new BqStreamError('BAD_SQL', 'A pipeline cannot be written to.')),
  };
}
