import { BqStreamError } from '../../../core/errors.js';
import type { Row, TableField } from '../../../core/field.js';
import { describeOrigin, describeRejection, type Reject } from '../../../core/rejection.js';
import { foldName } from '../../../schema/column-name.js';
import { ConventionFinder } from '../../../schema/inference/conventions.js';
import { Evidence, type Observation } from '../../../schema/inference/evidence.js';
import { legalName } from '../../../schema/inference/legal-name.js';
import { ValueError } from '../../../schema/values/value-error.js';
import { asRow, parseExactJson } from '../json/exact-json.js';
import { jsonNullsOf } from './null-markers.js';
import type { FileSourceSettings } from './options.js';
import type { RecordFile } from './record-file.js';

/** What a pass over the whole input has shown. */
export interface Survey {
  readonly root: Evidence;
  readonly finder: ConventionFinder;
  /** Describes the first input that was no row. */
  readonly firstFault: string | undefined;
}

/** Reads every row of the files. Input that is no row is left for the real read to report. */
export async function surveyOf(files: readonly RecordFile[], given: FileSourceSettings): Promise<Survey> {
  const observation: Observation = { cells: false, place: () => '', columnCount: 0, jsonNulls: jsonNullsOf(given) };
  const root = new Evidence('', observation);
  let firstFault: string | undefined;
  const reject: Reject = (_, reason, origin) => (firstFault ??= describeRejection(reason, origin));
  for (const file of files) {
    for (const key of file.header ?? []) root.child(key);
    for await (const { records, forms, origins } of file.batches({
      from: undefined,
      maxRecords: 2048,
      reject,
    })) {
      let index = 0;
      observation.place = () => describeOrigin(origins(index) ?? { source: 'the input' });
      for (; index < records.length; index++) {
        const record = records[index] as string | Row;
        observation.cells = (forms?.[index] ?? file.form) === 'cells';
        try {
          root.observeKeys(typeof record === 'string' ? asRow(parseExactJson(record, true)) : record);
        } catch (error) {
          if (!(error instanceof ValueError)) throw error;
          reject(record, error.rejection, origins(index));
        }
      }
    }
  }
  const pointIsUsual = !files.some((file) => file.mayHaveDecimalCommas);
  return { root, firstFault, finder: new ConventionFinder(root, given, pointIsUsual) };
}

/** The fields under names that BigQuery allows. */
export function withLegalNames(fields: readonly TableField[]): TableField[] {
  return fields.map((field) => ({
    ...field,
    name: legalName(field.name),
    ...(field.fields && { fields: withLegalNames(field.fields) }),
  }));
}

function mergeField(a: TableField, b: TableField, path: string): TableField {
  const describe = ({ type, mode }: TableField): string => (mode === 'REPEATED' ? `a list of ${type}` : type);
  if (describe(a) !== describe(b)) {
    throw new BqStreamError(
      'BAD_SCHEMA',
      `Column ${JSON.stringify(path)} is ${describe(a)} in one input file and ${describe(b)} in another. Give the table's schema with --schema, or load the files apart.`,
    );
  }
  const fields = a.fields && b.fields && mergeFields(a.fields, b.fields, `${path}.`);
  if (JSON.stringify(a) === JSON.stringify(b)) return a;
  // Without its parameters, a type holds the values of both.
  const { precision, scale, maxLength, ...plain } = a;
  return { ...plain, mode: a.mode === b.mode ? a.mode : 'NULLABLE', ...(fields && { fields }) };
}

/** Columns that hold the rows of two files. */
export function mergeFields(first: readonly TableField[], second: readonly TableField[], prefix = ''): TableField[] {
  const optional = (field: TableField): TableField =>
    field.mode === 'REQUIRED' ? { ...field, mode: 'NULLABLE' } : field;
  const others = new Map(second.map((field) => [foldName(field.name), field]));
  const merged = first.map((field) => {
    const other = others.get(foldName(field.name));
    others.delete(foldName(field.name));
    return other ? mergeField(field, other, prefix + field.name) : optional(field);
  });
  return [...merged, ...[...others.values()].map(optional)];
}
