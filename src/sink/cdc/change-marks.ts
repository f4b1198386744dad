import { isMap } from '../../core/built-ins.js';
import type { Row } from '../../core/field.js';
import { type Logger, warnOnce } from '../../core/logger.js';
import { type Column, findColumn } from '../../schema/table-schema.js';
import { locate, ValueError } from '../../schema/values/value-error.js';

/** BigQuery's own mark, as it is and as a file source renames it, and those that Debezium adds to a flattened row. */
const CHANGE_MARKS = ['_CHANGE_TYPE', '_change_type', 'column_CHANGE_TYPE', 'column_change_type', '__op', '__deleted'];

function isMarked(row: unknown): boolean {
  if (isMap(row)) return CHANGE_MARKS.some((key) => row.has(key));
  // Fixed names keep this cheap enough for every row.
  const record = row as Row | null | undefined;
  const renamed = record?.column_CHANGE_TYPE ?? record?.column_change_type;
  return (renamed ?? record?._CHANGE_TYPE ?? record?._change_type ?? record?.__op ?? record?.__deleted) != null;
}

/** For a sink without `cdc` that drops unknown keys: a delete would become a row without a word. */
export function warnOfChangeMarks(rows: readonly unknown[], columns: readonly Column[], logger: Logger): void {
  const row = rows.find(isMarked);
  if (row === undefined) return;
  const has = (key: string): boolean => (isMap(row) ? row.has(key) : (row as Row)[key] != null);
  const mark = CHANGE_MARKS.find((key) => has(key) && !findColumn(columns, key));
  if (mark === undefined) return;
  warnOnce(
    logger,
    'change marks',
    `Rows have the key ${mark.replace(/^column/, '')}, which ignoreUnknownValues drops, so a delete or an update is appended as one more row. ` +
      "To apply them, give bigQuerySink the option cdc, with the table's primaryKey and a changeType.",
  );
}

/** The usual advice for an unknown key, to add the column or ignore it, would turn deletes into rows. */
export function withChangeAdvice(fault: ValueError): ValueError {
  if (fault.kind !== 'unknown-key' || !/^(column)?_CHANGE_TYPE$/i.test(fault.column ?? '')) return fault;
  const reason =
    "this key marks an upsert or a delete; give bigQuerySink the option cdc, with changeType: '_CHANGE_TYPE'";
  return locate(new ValueError(reason), '_CHANGE_TYPE');
}
