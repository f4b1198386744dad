import { BqStreamError } from '../../../core/errors.js';
import type { TableField } from '../../../core/field.js';
import type { SourceContext } from '../../../core/source.js';
import { foldName } from '../../../schema/column-name.js';
import { ambiguity } from '../../../schema/inference/conventions.js';
import type { Evidence } from '../../../schema/inference/evidence.js';
import { FieldInference } from '../../../schema/inference/infer-fields.js';
import { columnMatcher } from '../../../schema/inference/legal-name.js';
import { type Column, parseSchema } from '../../../schema/table-schema.js';
import { quoteValue } from '../../../schema/values/value-error.js';
import { chunkSize } from '../text/byte-stream.js';
import { areLetterKeys, unwrapLetters } from './dead-letters.js';
import type { InputPath } from './file-identity.js';
import { openRecordFile } from './open-file.js';
import type { FileSourceSettings } from './options.js';
import type { RecordFile } from './record-file.js';
import type { ColumnConventions } from './respelling.js';
import type { InputFacts } from './row-shaper.js';
import { mergeFields, type Survey, surveyOf, withLegalNames } from './survey.js';

/** Thrown for a value that cannot be read until the whole input has been surveyed. */
export class SurveyNeeded extends Error {}

/** How the rows of one file are given out. */
export interface RowPlan {
  /** Undefined if they are given as the file has them. */
  readonly columns: readonly Column[] | undefined;
  /** True if no sink will check the values, so that the source does. */
  readonly checksValues: boolean;
  /** True if the columns are the sink's, and no setting changes the meaning of JSON in bqstream's own spelling. */
  readonly takesPlainJson?: boolean;
}

const MOST_WARNINGS = 50;

/** All the files of a source, and what one attempt has learnt about them. */
export class FileInput implements InputFacts {
  /** Names the row that is being shaped. */
  place: () => string = () => '';
  private readonly files = new Map<string, Promise<RecordFile>>();
  private readonly warnings = new Set<string>();
  private inferred: Promise<TableField[] | undefined> | undefined;
  private matchInferred: ((key: string) => Column | undefined) | undefined;
  private isSchemaShared = false;
  private surveying: Promise<Survey> | undefined;
  private survey: Survey | undefined;

  constructor(
    private readonly paths: readonly InputPath[],
    private readonly settings: FileSourceSettings,
    private readonly givenColumns: readonly Column[] | undefined,
    private readonly context: SourceContext,
  ) {}

  open(input: InputPath): Promise<RecordFile> {
    let file = this.files.get(input.path);
    if (file === undefined) this.files.set(input.path, (file = this.openOnce(input)));
    return file;
  }

  /** The columns of the input. Whoever asks relies on them, so the rows take their shape from then on. */
  schema(): Promise<readonly TableField[] | undefined> {
    this.isSchemaShared = true;
    return this.givenColumns ? Promise.resolve(this.settings.schema) : this.infer();
  }

  async planFor(input: InputPath): Promise<RowPlan> {
    const file = await this.open(input);
    const target = await this.target();
    const hasPoint = this.settings.decimalSeparator !== ',';
    if (target) {
      this.checkHeader(input, file, target);
      const checksValues = this.givenColumns !== undefined;
      return { columns: target, checksValues, takesPlainJson: hasPoint && !checksValues };
    }
    const fields = this.isSchemaShared || file.form === 'cells' ? await this.infer() : undefined;
    return {
      columns: fields && parseSchema(fields),
      checksValues: !this.isSchemaShared,
      takesPlainJson: hasPoint && this.isSchemaShared,
    };
  }

  async completeSurvey(): Promise<Survey> {
    return (this.survey = await (this.surveying ??= this.openAll().then((files) => surveyOf(files, this.settings))));
  }

  conventionsOf(keys: readonly string[], column: string): ColumnConventions {
    const given = this.settings;
    const settle = <T>(
      doubt: 'separator' | 'order',
      text: string,
      decide: (survey: Survey, evidence: Evidence) => T | undefined,
    ): T => {
      if (this.survey === undefined) throw new SurveyNeeded();
      const evidence = keys.reduce<Evidence | undefined>(
        (node, key) => node?.children.get(foldName(key)),
        this.survey.root,
      );
      const answer = evidence && decide(this.survey, evidence);
      if (answer === undefined) throw ambiguity(doubt, column, { text, place: this.place() });
      return answer;
    };
    let { decimalSeparator, dateOrder } = given;
    return {
      given,
      separator: (text) =>
        (decimalSeparator ??= settle('separator', text, ({ finder }, evidence) => finder.separatorOf(evidence))),
      order: (text) => (dateOrder ??= settle('order', text, ({ finder }, evidence) => finder.orderOf(evidence))),
      firstYear: (text) => {
        if (given.firstYear === undefined) throw ambiguity('century', column, { text, place: this.place() });
        return given.firstYear;
      },
    };
  }

  /** A sink that adds columns has asked for the schema, and creates them with the inferred types. */
  extraColumn(key: string): Column | undefined {
    return this.matchInferred?.(key);
  }

  private async target(): Promise<readonly Column[] | undefined> {
    if (this.givenColumns) return this.givenColumns;
    const fields = await this.context.sinkSchema();
    return fields?.length ? parseSchema(fields, { checkNames: false }) : undefined;
  }

  private async openOnce(input: InputPath): Promise<RecordFile> {
    const columnNames = (await this.target())?.map(({ name }) => name);
    const file = await openRecordFile(input, {
      settings: this.settings,
      columnNames,
      chunkBytes: await this.context.use(chunkSize),
      signal: this.context.signal,
      warn: this.warn,
    });
    return this.settings.unwrapDeadLetters && !areLetterKeys(columnNames ?? []) ? unwrapLetters(file) : file;
  }

  private async openAll(): Promise<RecordFile[]> {
    const files: RecordFile[] = [];
    for (const input of this.paths) files.push(await this.open(input));
    return files;
  }

  private infer(): Promise<TableField[] | undefined> {
    return (this.inferred ??= this.inferOnce());
  }

  private async inferOnce(): Promise<TableField[] | undefined> {
    const files = await this.openAll();
    const schemas = files.flatMap(({ fields }) => (fields ? [withLegalNames(fields)] : []));
    if (schemas.length < files.length) {
      const untyped = files.filter(({ fields }) => !fields);
      const { root, finder, firstFault } = await (schemas.length === 0
        ? this.completeSurvey()
        : surveyOf(untyped, this.settings));
      if (root.children.size === 0 && schemas.length === 0 && firstFault !== undefined) {
        throw new BqStreamError(
          'BAD_FILE',
          `${firstFault} No other row shows the columns, so check the file and --format.`,
        );
      }
      schemas.push(new FieldInference(finder, this.warn).fieldsOf(root));
    }
    const fields = schemas.reduce((merged, next) => mergeFields(merged, next));
    this.matchInferred = columnMatcher(parseSchema(fields));
    return fields.length === 0 ? undefined : fields;
  }

  /** Without this, `ignoreUnknownValues` would turn the wrong file into rows of NULLs. */
  private checkHeader({ name }: InputPath, { header = [] }: RecordFile, target: readonly Column[]): void {
    const match = columnMatcher(target);
    if (header.length === 0 || header.some((key) => match(key))) return;
    throw new BqStreamError(
      'SCHEMA_MISMATCH',
      `The header of ${name} (${quoteValue(header.join(', '))}) names none of the columns ${quoteValue(target.map((column) => column.name).join(', '))}. Check the file, or use --no-header, --skip-lines or --delimiter.`,
    );
  }

  readonly warn = (message: string): void => {
    if (this.warnings.has(message) || this.warnings.size >= MOST_WARNINGS) return;
    this.warnings.add(message);
    this.context.logger.warn(
      this.warnings.size < MOST_WARNINGS ? message : `${message} Further remarks on the input are left out.`,
    );
  };
}
