import { BqStreamError } from '../../../core/errors.js';
import type { TableField } from '../../../core/field.js';
import { warnOnce } from '../../../core/logger.js';
import type { SourceContext } from '../../../core/source.js';
import { foldName } from '../../../schema/column-name.js';
import { ambiguity } from '../../../schema/inference/conventions.js';
import type { Evidence } from '../../../schema/inference/evidence.js';
import { FieldInference } from '../../../schema/inference/infer-fields.js';
import { columnMatcher } from '../../../schema/inference/legal-name.js';
import { type Column, parseSchema } from '../../../schema/table-schema.js';
import { warnOfTypeChanges } from '../../../schema/type-changes.js';
import { valueNormalizer } from '../../../schema/values/normalize.js';
import { quoteValue } from '../../../schema/values/value-error.js';
import { chunkSize } from '../text/byte-stream.js';
import { areLetterKeys, unwrapLetters } from './dead-letters.js';
import type { InputPath } from './file-identity.js';
import { type Folder, folderFields, foldersOf, folderText, type FolderValues } from './folder-values.js';
import { noteIdleOptions, noteStrangeHeaders } from './input-doubts.js';
import { jsonNullsOf } from './null-markers.js';
import { openRecordFile } from './open-file.js';
import { type FileSourceSettings, nullMarkersOf } from './options.js';
import type { RecordFile, Warn } from './record-file.js';
import { type ColumnConventions, withDecodedBytes } from './respelling.js';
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
  readonly folderValues?: FolderValues;
}

const MOST_WARNINGS = 50;

/** All the files of a source, and what one attempt has learnt about them. */
export class FileInput implements InputFacts {
  /** Names the row that is being shaped. */
  place: () => string = () => '';
  readonly jsonNulls: ReadonlySet<unknown> | undefined;
  private readonly files = new Map<string, Promise<RecordFile>>();
  private readonly remarks = new Set<string>();
  private readonly topics = new Set<string>();
  private inferred: Promise<TableField[] | undefined> | undefined;
  private matchInferred: ((key: string) => Column | undefined) | undefined;
  private ofFolders: TableField[] | undefined;
  private isSchemaShared = false;
  private surveying: Promise<Survey> | undefined;
  private survey: Survey | undefined;

  constructor(
    private readonly paths: readonly InputPath[],
    readonly settings: FileSourceSettings,
    private readonly givenColumns: readonly Column[] | undefined,
    private readonly context: SourceContext,
  ) {
    this.jsonNulls = jsonNullsOf(settings);
  }

  open(input: InputPath): Promise<RecordFile> {
    let file = this.files.get(input.path);
    if (file === undefined) this.files.set(input.path, (file = this.openOnce(input)));
    return file;
  }

  /** The columns of the input. Whoever asks relies on them, so the rows take their shape from then on. */
  async schema(): Promise<readonly TableField[] | undefined> {
    this.isSchemaShared = true;
    if (this.givenColumns) return this.settings.schema;
    const fields = await this.infer();
    return fields && this.asRead(fields, (await this.target()) ?? []);
  }

  private asRead(fields: readonly TableField[], target: readonly Column[]): readonly TableField[] {
    return this.settings.bytesEncoding === undefined ? fields : withDecodedBytes(fields, target);
  }

  async planFor(input: InputPath): Promise<RowPlan> {
    const file = await this.open(input);
    const plan = await this.shapeFor(input, file);
    noteIdleOptions(this.settings, plan.columns ?? [], this.warn);
    const folderValues = this.folderValuesFor(input, file, plan.columns);
    return folderValues.length === 0 ? plan : { ...plan, folderValues, takesPlainJson: false };
  }

  private async shapeFor(input: InputPath, file: RecordFile): Promise<RowPlan> {
    const target = await this.target();
    const { decimalSeparator, bytesEncoding } = this.settings;
    const isPlain = decimalSeparator !== ',' && !this.jsonNulls && bytesEncoding === undefined;
    if (target) {
      this.checkHeader(input, file, target);
      this.checkTypes(file, target);
      const checksValues = this.givenColumns !== undefined;
      return { columns: target, checksValues, takesPlainJson: isPlain && !checksValues };
    }
    const fields = this.isSchemaShared || file.form === 'cells' ? await this.infer() : undefined;
    return {
      columns: fields && parseSchema(fields),
      checksValues: !this.isSchemaShared,
      takesPlainJson: isPlain && this.isSchemaShared,
    };
  }

  private folders({ path }: InputPath): Folder[] {
    return this.settings.hivePartitioning === false ? [] : foldersOf(path);
  }

  /** The columns that the folders add to the input's. */
  private folderFields(): TableField[] {
    return (this.ofFolders ??= this.settings.hivePartitioning ? folderFields(this.paths.map(({ path }) => path)) : []);
  }

  private folderValuesFor(input: InputPath, file: RecordFile, columns: readonly Column[] = []): [string, unknown][] {
    const folders = this.folders(input);
    if (folders.length === 0) return [];
    const [inTarget, added] = [columnMatcher(columns), columnMatcher(parseSchema(this.folderFields()))];
    const own = new Set((file.header ?? file.fields?.map(({ name }) => name))?.map(foldName));
    return folders.flatMap((folder): [string, unknown][] => {
      if (own.has(foldName(folder.key))) return [];
      const wanted = inTarget(folder.key);
      if (wanted) return [[wanted.name, folderText(folder, wanted)]];
      const column = added(folder.key);
      if (column) return [[column.name, valueNormalizer(column)(folder.text)]];
      // What lies above the working directory is rarely part of a data set.
      if (!input.name.includes(folder.name)) return [];
      this.warn(
        `${input.name} lies in the folder ${folder.name}, but its rows get no column ${quoteValue(folder.key)} from that. To add one, use --hive-partitioning (\`hivePartitioning\`); --no-hive-partitioning says that none is wanted.`,
        `folder ${folder.key}`,
      );
      return [];
    });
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
    const target = await this.target();
    const columnNames = target?.map(({ name }) => name);
    const folderColumns = this.folders(input).flatMap(({ key }) => columnMatcher(target ?? [])(key)?.name ?? []);
    const file = await openRecordFile(input, {
      settings: this.settings,
      columnNames,
      folderColumns,
      chunkBytes: await this.context.use(chunkSize),
      signal: this.context.signal,
      warn: this.warn,
    });
    if (!this.settings.unwrapDeadLetters || areLetterKeys(columnNames ?? [])) return file;
    return unwrapLetters(file, { quote: this.settings.quote, nullMarkers: nullMarkersOf(this.settings) });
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
    noteStrangeHeaders(this.paths, files, this.warn);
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
    const own = schemas.reduce((merged, next) => mergeFields(merged, next));
    const inFiles = columnMatcher(parseSchema(own));
    const fields = own.length === 0 ? own : [...own, ...this.folderFields().filter(({ name }) => !inFiles(name))];
    this.matchInferred = columnMatcher(parseSchema(fields));
    return fields.length === 0 ? undefined : fields;
  }

  /** The sink sees no file's own types behind a given schema, or among files that differ. */
  private checkTypes({ fields = [] }: RecordFile, target: readonly Column[]): void {
    if (fields.length === 0) return;
    const named = (own: readonly TableField[], columns: readonly Column[]): TableField[] => {
      const match = columnMatcher(columns);
      return own.flatMap((field) => {
        const column = match(field.name);
        return column
          ? { ...field, name: column.name, fields: field.fields && named(field.fields, column.fields) }
          : [];
      });
    };
    warnOfTypeChanges(this.context.logger, 'the table', this.asRead(named(fields, target), target), target);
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

  /** Those with a topic are counted apart, so that remarks on each of many files cannot crowd them out. */
  readonly warn: Warn = (message, topic) => {
    const said = topic === undefined ? this.remarks : this.topics;
    const key = topic ?? message;
    if (said.has(key) || said.size >= MOST_WARNINGS) return;
    said.add(key);
    warnOnce(
      this.context.logger,
      `input ${this.paths[0]?.path} ${key}`,
      said.size < MOST_WARNINGS ? message : `${message} Further remarks on the input are left out.`,
    );
  };
}
