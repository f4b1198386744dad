import type { Column } from '../../../schema/table-schema.js';
import { quoteValue } from '../../../schema/values/value-error.js';

const [ZERO, LETTER_E] = [0x30, 0x45];

/** Excel shows a whole number of twelve digits or more with six of them, and saves what it shows. */
const SHORTENED = /^-?[1-9](?:[.,]\d{1,5})?E\+(?:1[1-9]|2\d)$/;
/** Among measurements, only one with about all six digits is suspect. */
const SHORTENED_IN_FULL = /^-?[1-9][.,]\d{4,5}E\+(?:1[1-9]|2[0-1])$/;
/** Two or three digits are as often a padded month or count. */
const PADDED_CODE = /^0\d{3,}$/;

/** False for nearly every cell. It runs for each, so it looks at two characters. */
export function mayBeInDoubt(cell: string): boolean {
  return cell.length >= 4 && (cell.charCodeAt(cell.length - 4) === LETTER_E || cell.charCodeAt(0) === ZERO);
}

/** Says why a cell that its column takes may have lost something. */
export function doubtAbout(cell: string, { type }: Column): string | undefined {
  const isNumber = type === 'INT64' || type === 'FLOAT64' || type === 'NUMERIC' || type === 'BIGNUMERIC';
  if (!isNumber && type !== 'STRING') return undefined;
  if ((type === 'FLOAT64' ? SHORTENED_IN_FULL : SHORTENED).test(cell)) {
    return `${quoteValue(cell)} is how a spreadsheet shortens a long whole number. If it was one, its last digits were lost before the file was saved: export it again with the column formatted as text.`;
  }
  if (!isNumber || !PADDED_CODE.test(cell)) return undefined;
  return `${quoteValue(cell)} loses its leading zeros, since the column is ${type}. If it is a code, it needs a STRING column.`;
}
