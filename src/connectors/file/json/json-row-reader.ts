import type { Row, TableField } from '../../../core/field.js';
import { parseSchema } from '../../../schema/table-schema.js';
import { quoteValue, ValueError } from '../../../schema/values/value-error.js';
import { BadRecord, rowMaker } from '../source/row-maker.js';
import type { InputFacts } from '../source/row-shaper.js';

function refuse(text: string): never {
  throw new ValueError(`${quoteValue(text)} can be read in more than one way; use a decimal point and ISO dates`);
}

/** A message stands alone, so no other row can settle what it leaves open. */
const NO_FACTS: Omit<InputFacts, 'warn'> = {
  conventionsOf: () => ({ given: {}, separator: refuse, order: refuse, firstYear: refuse }),
  extraColumn: () => undefined,
  isMessage: true,
};

/** How messages are read, and where doubts about them go. */
export type MessageReading = Pick<InputFacts, 'settings' | 'warn'>;

/**
 * Reads JSON texts as the lines of an NDJSON file are read, losing no digit. The function throws a `ValueError`.
 *
 * @param sinkSchema - the columns that the rows are for, if they are known
 */
export function jsonRowReader(
  sinkSchema: readonly TableField[] | undefined,
  reading: MessageReading,
): (text: string) => Row {
  const columns = sinkSchema?.length ? parseSchema(sinkSchema, { checkNames: false }) : undefined;
  const makeRow = rowMaker('json', { columns, checksValues: false }, { ...NO_FACTS, ...reading });
  return (text) => {
    const row = makeRow(text);
    if (row instanceof BadRecord) throw row.error;
    return row;
  };
}
