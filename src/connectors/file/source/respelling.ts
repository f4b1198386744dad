import type { TableField } from '../../../core/field.js';
import { readBoolean } from '../../../schema/inference/boolean-spelling.js';
import type { Conventions } from '../../../schema/inference/conventions.js';
import {
  type DateOrder,
  readDate,
  readingsDiffer,
  readTime,
  toIsoText,
} from '../../../schema/inference/date-spelling.js';
import { NULL_WORD } from '../../../schema/inference/null-spelling.js';
import {
  type DecimalSeparator,
  PLAIN_NUMBER,
  POINT_OR_THOUSANDS,
  readNumber,
} from '../../../schema/inference/number-spelling.js';
import { type Column, findColumn } from '../../../schema/table-schema.js';
import { fromHex } from '../../../schema/values/hex-text.js';
import { toBytes, toStringValue } from '../../../schema/values/scalars.js';
import { notA, quoteValue, ValueError } from '../../../schema/values/value-error.js';
import type { FileSourceSettings } from './options.js';
import type { RecordForm } from './record-file.js';

/** Answers, for one column, what a value alone cannot. Each method throws if nothing settles it. */
export interface ColumnConventions {
  readonly given: Conventions;
  separator(text: string): DecimalSeparator;
  order(text: string): DateOrder;
  firstYear(text: string): number;
}

/** Turns a text into the form that its column takes. It leaves what it cannot read for the sink to judge. */
export type Respelling = (text: string) => unknown;

const HYPHEN = 0x2d;

/** Leaves a text for the sink to refuse, unless there is better advice than the sink can give. */
function unreadable(type: string, text: string, form: RecordForm): string {
  if (form === 'cells' && NULL_WORD.test(text)) throw notA(type, text, `if it means NULL, add --null-marker '${text}'`);
  return text;
}

function numberRespelling({ type }: Column, conventions: ColumnConventions, form: RecordForm): Respelling {
  const { decimalSeparator } = conventions.given;
  // The numbers in a letter have been respelt already, and those in a typed file were written by a program.
  const plainIsPoint = form === 'cells' ? false : form !== 'json' || decimalSeparator !== ',';
  const isPlain = (text: string): boolean =>
    PLAIN_NUMBER.test(text) &&
    (plainIsPoint || (decimalSeparator === ',' ? !text.includes('.') : !POINT_OR_THOUSANDS.test(text)));
  const respell = (given: string): string => {
    if (isPlain(given)) return given;
    const text = given.trim();
    const readings = readNumber(text);
    if (readings === undefined) return unreadable(type, text, form);
    if (isPlain(text)) return text;
    const { '.': point, ',': comma } = readings;
    if (point !== undefined && (point === comma || (comma === undefined && !decimalSeparator))) return point;
    const separator = conventions.separator(text);
    const reading = readings[separator];
    if (reading !== undefined) return reading;
    throw notA(type, given, `the decimal separator is "${separator}" (see --decimal-separator)`);
  };
  if (type !== 'INT64') return respell;
  return (given) =>
    given.includes('.') || !PLAIN_NUMBER.test(given) ? respell(given).replace(/^(-?\d+)\.0+$/, '$1') : given;
}

/** True for ISO text, which is left to the sink. It looks at few characters, as it runs for most values. */
function looksIso(text: string): boolean {
  if (text.charCodeAt(4) !== HYPHEN || text.charCodeAt(7) !== HYPHEN) return false;
  if (text.length === 10) return true;
  const last = text.charCodeAt(text.length - 1);
  return text.charCodeAt(16) === 0x3a && text.length <= 27 && (last === 0x5a || text.length === 19);
}

function dateRespelling({ type }: Column, conventions: ColumnConventions, form: RecordForm): Respelling {
  return (given) => {
    if (looksIso(given) && (type !== 'DATE' || given.length === 10)) return given;
    const text = given.trim();
    if (type === 'DATE' && /^\d{5}(?:\.\d+)?$/.test(text)) {
      throw notA(type, given, "if it is a spreadsheet's serial number, format the column as dates and save it again");
    }
    const date = readDate(type === 'DATE' ? text.replace(/^((?:19|20)\d\d)(\d\d)(\d\d)$/, '$1-$2-$3') : text);
    if (date === undefined) return unreadable(type, text, form);
    const { readings } = date;
    const isOpen =
      readingsDiffer(readings) || (conventions.given.dateOrder !== undefined && readings[0]?.order !== undefined);
    const order = isOpen ? conventions.order(text) : undefined;
    const reading = isOpen ? readings.find((candidate) => candidate.order === order) : readings[0];
    if (reading === undefined)
      throw new ValueError(`${quoteValue(given)} is not a date in the order ${order} (see --date-order)`);
    // Spreadsheets and pandas write a date as its midnight.
    const isMidnight = type === 'DATE' && date.zone === undefined && /^00:00:00(?:\.0+)?$/.test(date.time ?? '');
    return toIsoText(
      isMidnight ? { ...date, time: undefined } : date,
      reading,
      date.lacksCentury ? conventions.firstYear(text) : 0,
    );
  };
}

/** Without an encoding, text is left to the sink, which takes it for base64 and warns if it looks like something else. */
export function bytesRespelling(encoding: FileSourceSettings['bytesEncoding'], column: Column): Respelling | undefined {
  if (encoding === undefined) return undefined;
  if (encoding === 'base64') return (text) => toBytes(text, column);
  if (encoding === 'utf8') return (text) => Buffer.from(toStringValue(text, column));
  return (text) => {
    const bytes = fromHex(text);
    if (bytes === undefined) throw notA('hexadecimal BYTES value', text, 'see --bytes-encoding');
    return bytes;
  };
}

/** Undefined for a type that has only one spelling. A respelling throws a `ValueError` for a text that the sink would misread. */
export function respellingFor(
  column: Column,
  conventions: ColumnConventions,
  form: RecordForm,
): Respelling | undefined {
  switch (column.type) {
    case 'INT64':
    case 'FLOAT64':
    case 'NUMERIC':
    case 'BIGNUMERIC':
      return numberRespelling(column, conventions, form);
    case 'DATE':
    case 'DATETIME':
    case 'TIMESTAMP':
      return dateRespelling(column, conventions, form);
    case 'TIME':
      return (text) => readTime(text.trim()) ?? unreadable('TIME', text, form);
    case 'BOOL':
      return (text) => readBoolean(text.trim())?.value ?? unreadable('BOOL', text, form);
    default:
      return undefined;
  }
}

/** The fields as they are handed on when a `bytesEncoding` decodes the text for the target's BYTES columns. */
export function withDecodedBytes(fields: readonly TableField[], target: readonly Column[]): TableField[] {
  return fields.map((field) => {
    const column = findColumn(target, field.name);
    if (field.fields) return { ...field, fields: withDecodedBytes(field.fields, column?.fields ?? []) };
    return field.type === 'STRING' && column?.type === 'BYTES' ? { ...field, type: 'BYTES' } : field;
  });
}
