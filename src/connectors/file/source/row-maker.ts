import type { Row } from '../../../core/field.js';
import { rowNormalizer } from '../../../schema/values/normalize.js';
import { setValue, valueOf } from '../../../schema/values/record-keys.js';
import { ValueError } from '../../../schema/values/value-error.js';
import { asRow, mayLoseDigits, parseExactJson, parseRoughJson, withDecimalText } from '../json/exact-json.js';
import type { RowPlan } from './file-input.js';
import { withNulls } from './null-markers.js';
import type { RecordForm } from './record-file.js';
import { type InputFacts, RowShaper } from './row-shaper.js';

/** A record that cannot become a row, with what its dead letter should hold. */
export class BadRecord {
  constructor(
    readonly content: unknown,
    readonly error: ValueError,
  ) {}
}

/** Turns one record into a row. */
export type RowMaker = (record: string | Row) => Row | BadRecord;

/** After a row whose digits needed care, this many more are parsed with care at once, rather than twice. */
const CAREFUL_ROWS = 16;

/** Most rows have no number that `JSON.parse` would harm, and their values show that without a look at the text. */
function jsonShaping(shaper: RowShaper): (text: string) => Row {
  let carefulRows = 0;
  return (text) => {
    if (carefulRows === 0) {
      const row = shaper.shape(asRow(parseRoughJson(text)));
      if (!shaper.needsDigits || !mayLoseDigits(text)) return row;
      carefulRows = CAREFUL_ROWS;
    }
    carefulRows--;
    return shaper.shape(asRow(parseExactJson(text)));
  };
}

/** Does no I/O. It throws only what `facts` throws, for an ambiguous value. */
export function rowMaker(
  form: RecordForm,
  { columns, checksValues, folderValues }: RowPlan,
  facts: InputFacts,
): RowMaker {
  const shaper = columns && new RowShaper(columns, form, facts);
  const shapeJson = shaper
    ? jsonShaping(shaper)
    : (text: string) => withNulls(withDecimalText(asRow(parseExactJson(text))) as Row, facts.jsonNulls);
  const check = columns && checksValues ? rowNormalizer(columns) : undefined;
  const { bytesEncoding = 'base64', jsonStrings } = facts.settings ?? {};
  // A letter is loaded again without its folder and its flags, so a line that needs them gives way to its row.
  const standsAlone = !folderValues && bytesEncoding === 'base64' && jsonStrings !== 'text';
  const contentOf = (record: string | Row, row: Row | undefined): unknown =>
    typeof record === 'string' && (standsAlone || row === undefined) ? record : row;
  return (record) => {
    let row: Row | undefined;
    try {
      row = typeof record === 'string' ? shapeJson(record) : (shaper?.shape(record) ?? record);
      if (folderValues)
        for (const [name, value] of folderValues) if (valueOf(row, name) === undefined) setValue(row, name, value);
      if (shaper?.problem) return new BadRecord(contentOf(record, row), shaper.problem);
      return check ? check(row) : row;
    } catch (error) {
      if (!(error instanceof ValueError)) throw error;
      return new BadRecord(contentOf(record, row), error);
    }
  };
}
