import { findColumn, type Column } from '../../schema/table-schema.js';
import { foldName } from '../../schema/column-name.js';
import { invalid } from '../api-error.js';
import type { EmulatorAnswers } from '../control/answers.js';
import type { LoadConfiguration } from '../jobs/configuration.js';
import type { FileField } from './file-fields.js';

/** Decides which fields of each Avro or Parquet file of one load are read, and refuses files that disagree (J16). */
export class FileSchemas {
  private readonly modes = new Map<string, string>();
  private readonly hasSchema: boolean;

  constructor(
    private readonly load: LoadConfiguration,
    private readonly last: readonly FileField[],
    private readonly columns: readonly Column[],
    private readonly answers: EmulatorAnswers,
  ) {
    this.hasSchema = Boolean(load.schema?.fields.length);
  }

  /** The file's fields, with those marked that are lost because the last file lacks them. */
  admit(fields: readonly FileField[]): FileField[] {
    return this.admitLevel(fields, this.last, this.columns, '');
  }

  private admitLevel(
    fields: readonly FileField[],
    last: readonly FileField[],
    columns: readonly Column[],
    prefix: string,
  ): FileField[] {
    const { load, modes, answers, hasSchema } = this;
    return fields.map((field) => {
      const [path, column] = [prefix + field.name, findColumn(columns, field.name)];
      const earlier = modes.get(foldName(path)) ?? field.mode;
      modes.set(foldName(path), earlier);
      if (load.sourceFormat === 'PARQUET' && earlier !== field.mode)
        throw invalid(`Field ${path} is ${earlier} in one file and ${field.mode} in another`);
      if (
        hasSchema &&
        answers.looserLoadSchema === 'refused' &&
        field.mode === 'REQUIRED' &&
        column?.mode === 'NULLABLE'
      )
        throw invalid(`Field ${path} has changed mode from NULLABLE to REQUIRED`);
      const inLast = last.find(({ name }) => foldName(name) === foldName(field.name));
      if (inLast === undefined && (!hasSchema || answers.columnsBeyondLastFile === 'lost'))
        return { ...field, isLost: true };
      return {
        ...field,
        fields: this.admitLevel(field.fields ?? [], inLast?.fields ?? [], column?.fields ?? [], `${path}.`),
      };
    });
  }
}
