import type { TableField } from '../core/field.js';
import { type Logger, warnOnce } from '../core/logger.js';
import { type Column, type ColumnType, findColumn } from './table-schema.js';

const NUMBERS: readonly ColumnType[] = ['INT64', 'FLOAT64', 'NUMERIC', 'BIGNUMERIC'];
const ZONE = 'on the clock of datetimeZoneId (UTC unless it is set)';

/** What a value loses without becoming a bad row. Every other conversion is exact, or refuses the value. */
function lossOf(from: string, to: ColumnType): string | undefined {
  if (from === 'STRING') {
    if (to === 'BYTES') return 'its text is decoded: as base64, unless a file is read with --bytes-encoding';
    return NUMBERS.includes(to) ? 'its text is read as a number, and "00501" becomes 501' : undefined;
  }
  if (from === 'TIMESTAMP') {
    if (to === 'DATE') return `the time is dropped, and the day is read ${ZONE}`;
    if (to === 'TIME') return `the day is dropped, and the time is read ${ZONE}`;
    return to === 'DATETIME' ? `the zone is dropped, and the time is read ${ZONE}` : undefined;
  }
  if (from === 'DATE' || from === 'DATETIME') return to === 'TIMESTAMP' ? 'its values are taken for UTC' : undefined;
  const isDecimal = from === 'NUMERIC' || from === 'BIGNUMERIC';
  return isDecimal && to === 'FLOAT64' ? 'a fraction is rounded to about 16 digits' : undefined;
}

/** Warns of each column whose declared values change on their way into the table's type. */
export function warnOfTypeChanges(
  logger: Logger,
  table: string,
  input: readonly TableField[],
  columns: readonly Column[],
  parent = '',
): void {
  for (const given of input) {
    const column = findColumn(columns, given.name);
    if (column === undefined) continue;
    const path = parent + column.name;
    warnOfTypeChanges(logger, table, given.fields ?? [], column.fields, `${path}.`);
    const loss = lossOf(given.type, column.type);
    if (loss === undefined) continue;
    warnOnce(
      logger,
      `type change ${path} ${given.type} ${column.type}`,
      `Column ${JSON.stringify(path)} is ${given.type} in the input and ${column.type} in ${table}, so ${loss}. To keep the values as they are, write to a ${given.type} column.`,
    );
  }
}
