import type { Row } from '../../core/field.js';
import { describeRejection, type Reject } from '../../core/rejection.js';
import type { ReaderContext, Source } from '../../core/source.js';
import { wrapSource } from '../../core/wrap.js';
import type { Column } from '../../schema/table-schema.js';
import { ValueError } from '../../schema/values/value-error.js';
import { adaptedSource, keptRows } from './adapted-source.js';
import { declaredRowReader } from './declared-values.js';

export interface Checking {
  readonly limit: number | undefined;
  /** Flink's `ignore-parse-errors`: a bad value becomes NULL, and a row that cannot be read at all is left out. */
  readonly skipsBadRows?: boolean | undefined;
}

/** No row vanishes in silence, even when its table says to ignore it. */
function skipping({ logger, metrics }: ReaderContext): Reject {
  return (_, reason, origin) => {
    metrics.count('rowsIgnoredByFormat', 1);
    logger.warn(`Ignored ${describeRejection(reason, origin)}`);
  };
}

/** Gives rows of unknown shape the declared columns, in the form that BigQuery's rows have. As in Flink, other keys are left out. */
export function checkedSource(
  inner: Source<unknown>,
  columns: readonly Column[],
  { limit, skipsBadRows }: Checking,
): Source<Row> {
  const badValues: { column: string; message: string }[] = [];
  const normalize = declaredRowReader(
    columns,
    skipsBadRows ? (column, { message }) => badValues.push({ column, message }) : undefined,
  );
  const source = adaptedSource(inner, {
    fingerprint: inner.fingerprint,
    limit,
    fields: columns,
    innerFields: columns,
    step: (batch, { reject, logger, metrics }) =>
      keptRows(batch, (row, index) => {
        try {
          const read = normalize(row);
          for (const badValue of badValues) {
            metrics.count('valuesIgnoredByFormat', 1);
            logger.warn(`Read NULL for ${describeRejection(badValue, batch.origins?.(index))}`);
          }
          return read;
        } catch (error) {
          if (!(error instanceof ValueError)) throw error;
          reject(row, error.rejection, batch.origins?.(index));
          return undefined;
        } finally {
          if (badValues.length > 0) badValues.length = 0;
        }
      }),
  });
  return skipsBadRows
    ? wrapSource(source, { read: (split, context) => source.read(split, { ...context, reject: skipping(context) }) })
    : source;
}
