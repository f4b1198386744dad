import { BqStreamError } from '../../core/errors.js';
import type { TableField } from '../../core/field.js';
import { foldName } from '../column-name.js';
import type { ScalarType } from '../table-schema.js';
import { ambiguity, type ConventionFinder } from './conventions.js';
import { DATE_ORDERS } from './date-spelling.js';
import type { Evidence, Sample, ValueKind } from './evidence.js';
import { legalName } from './legal-name.js';
import { NULL_WORD } from './null-spelling.js';

/** A type, or the reason why a column that looks typed stays text. */
type Verdict = ScalarType | { readonly textBecause: string };

const AMOUNT = /^\s*(?:[-(]?\p{Sc}\s?[-\d][\d.,\s]*\)?|-?\d[\d.,]*\s?[\p{Sc}%])\s*$/u;

const DATE_NAME = /date|day|time|datum|created|updated|(?:^|[_ ])(?:at|on)$/i;
/** Days from 1900, for the years from 1954 to 2063. */
const SERIAL_DATE = /^[2-5]\d{4}(?:[.,]\d+)?$/;

const quote = ({ text, place }: Sample): string => `${JSON.stringify(text)} (${place})`;

function holdsOnly({ kinds }: Evidence, ...allowed: ValueKind[]): boolean {
  return [...kinds.keys()].every((kind) => allowed.includes(kind));
}

function numberVerdict(column: Evidence, path: string, finder: ConventionFinder): Verdict {
  const { separatorProofs: proofs, doubtfulNumber } = column;
  const separator = finder.separatorOf(column);
  const misfit = separator === undefined ? proofs[','] : proofs[separator === '.' ? ',' : '.'];
  if (misfit) return { textBecause: `${quote(misfit)} has another decimal separator than the other numbers` };
  if (separator === undefined) throw ambiguity('separator', path, doubtfulNumber as Sample);
  const mayBeList = finder.pointIsUsual || finder.separators.length > 1;
  if (proofs[','] && mayBeList && !finder.given.decimalSeparator) {
    return { textBecause: `${quote(proofs[','])} may be a list; if it is a number, add --decimal-separator ,` };
  }
  if (column.allBracketed) return 'STRING';
  return column.ranges[separator].type ?? { textBecause: 'no numeric type holds all its numbers with every digit' };
}

function dateVerdict(column: Evidence, path: string, finder: ConventionFinder, type: ScalarType): Verdict {
  const { dateOrders, doubtfulDate, shortYear } = column;
  const order = finder.orderOf(column);
  if (dateOrders.length === 0) return { textBecause: 'some of its dates have the day first, and some the month' };
  if (order !== undefined && dateOrders.length < DATE_ORDERS.length && !dateOrders.includes(order)) {
    return { textBecause: `not all its dates exist in the order ${order}` };
  }
  if (doubtfulDate && order === undefined) throw ambiguity('order', path, doubtfulDate);
  if (shortYear && finder.given.firstYear === undefined) throw ambiguity('century', path, shortYear);
  return type;
}

/** Names the odd value in a column that is otherwise of one kind. */
function textVerdict({ kinds }: Evidence): Verdict {
  const ranked = [...kinds].sort(([, a], [, b]) => b.count - a.count);
  const text = kinds.get('text');
  const numeral = kinds.size === 1 ? kinds.get('numeral') : undefined;
  if (numeral)
    return {
      textBecause: `its numbers, such as ${quote(numeral.first)}, are in quotes; a schema can give it another type`,
    };
  const [kind, usual] = ranked.find(([name]) => name !== 'text') ?? [];
  if (text && usual && kind !== 'code' && kind !== 'numeral' && NULL_WORD.test(text.first.text)) {
    return { textBecause: `it holds ${quote(text.first)}; if that means NULL, say so with --null-marker` };
  }
  if (text && AMOUNT.test(text.first.text)) return { textBecause: `${quote(text.first)} has a unit` };
  const odd = ranked.find(([name]) => name !== kind)?.[1];
  const isText = kind === 'code' || kind === 'numeral' || kinds.has('code');
  if (!usual || !odd || isText || usual.count < odd.count) return 'STRING';
  return { textBecause: `it holds ${quote(odd.first)} beside values such as ${JSON.stringify(usual.first.text)}` };
}

function scalarVerdict(column: Evidence, path: string, finder: ConventionFinder): Verdict {
  const { kinds } = column;
  if (kinds.size === 0) return 'STRING';
  if (kinds.has('number') && holdsOnly(column, 'number', 'non-finite')) return numberVerdict(column, path, finder);
  if (holdsOnly(column, 'boolean', 'yes', 'no')) {
    return kinds.has('boolean') || kinds.size === 2 ? 'BOOL' : 'STRING';
  }
  if (holdsOnly(column, 'time')) return 'TIME';
  if (holdsOnly(column, 'date')) return dateVerdict(column, path, finder, 'DATE');
  if (holdsOnly(column, 'date', 'datetime')) return dateVerdict(column, path, finder, 'DATETIME');
  if (holdsOnly(column, 'timestamp')) return dateVerdict(column, path, finder, 'TIMESTAMP');
  return textVerdict(column);
}

/** Two keys that would become one column. */
function clashIn({ children }: Evidence): [string, string] | undefined {
  const keys = new Map<string, string>();
  for (const { key } of children.values()) {
    const name = foldName(legalName(key));
    const other = keys.get(name);
    if (other !== undefined) return [other, key];
    keys.set(name, key);
  }
  return undefined;
}

/** Turns what a whole input has shown into columns that hold every value. */
export class FieldInference {
  /** @param note - is told of each choice that the user may not expect */
  constructor(
    private readonly finder: ConventionFinder,
    private readonly note: (message: string) => void,
  ) {}

  /** Throws `AMBIGUOUS_INPUT` if a column has several readings. */
  fieldsOf(root: Evidence): TableField[] {
    const clash = clashIn(root);
    if (clash) {
      const [first, second] = clash.map((key) => JSON.stringify(key));
      throw new BqStreamError(
        'BAD_SCHEMA',
        `The keys ${first} and ${second} would both become the column ${JSON.stringify(legalName(clash[0]))}. Rename one, or give a schema with --schema.`,
      );
    }
    const fields = [...root.children.values()].map((child) => this.fieldOf(child, ''));
    this.noteGuesses(root);
    return fields;
  }

  private noteGuesses({ children }: Evidence): void {
    const empty = [...children.values()].filter(({ kinds, irregular }) => kinds.size === 0 && !irregular);
    if (empty.length === 0) return;
    const names = empty.slice(0, 5).map(({ key }) => JSON.stringify(legalName(key)));
    const which = names.join(', ') + (empty.length > names.length ? ` and ${empty.length - names.length} more` : '');
    const cause =
      empty.length === children.size ? 'The input has no rows with values, so nothing shows' : 'No value shows';
    this.note(`${cause} the type of ${which}. STRING is a guess; give the types with --schema.`);
  }

  private fieldOf(column: Evidence, parent: string): TableField {
    const name = legalName(column.key);
    const path = parent + name;
    if (name !== column.key.trim()) {
      this.note(
        `BigQuery does not allow the name ${JSON.stringify(column.key)}, so the column is ${JSON.stringify(path)}.`,
      );
    }
    const isRecord = column.kinds.has('record');
    const isIrregularRecord = isRecord && (column.kinds.size > 1 || column.children.size === 0 || clashIn(column));
    if (column.irregular || (column.inList && column.alone) || isIrregularRecord) {
      return { name, type: 'JSON', mode: 'NULLABLE' };
    }
    const mode = column.inList ? 'REPEATED' : 'NULLABLE';
    if (isRecord) {
      const fields = [...column.children.values()].map((child) => this.fieldOf(child, `${path}.`));
      return { name, type: 'RECORD', mode, fields };
    }
    const verdict = scalarVerdict(column, path, this.finder);
    if (typeof verdict === 'string') {
      if (verdict !== 'STRING') this.noteSerialDates(column, path);
      if (verdict !== 'STRING') this.noteVersions(column, path, verdict);
      return { name, type: verdict, mode };
    }
    this.note(`Column ${JSON.stringify(path)} stays text, since ${verdict.textBecause}.`);
    return { name, type: 'STRING', mode };
  }

  private noteVersions({ versions }: Evidence, path: string, type: ScalarType): void {
    const endsInZero = versions.suspectIn(path);
    if (endsInZero === undefined) return;
    this.note(
      `Column ${JSON.stringify(path)} is read as ${type}, so ${quote(endsInZero)} is the same as ${endsInZero.text.replace(/\.?0+$/, '')}. If these are versions or codes, make it a STRING with --schema.`,
    );
  }

  private noteSerialDates({ kinds }: Evidence, path: string): void {
    const sample = kinds.get('number')?.first;
    if (!sample || !DATE_NAME.test(path) || !SERIAL_DATE.test(sample.text)) return;
    this.note(
      `Column ${JSON.stringify(path)} is read as numbers. If ${quote(sample)} is a spreadsheet's serial number for a date, format the column as dates and save the file again.`,
    );
  }
}
