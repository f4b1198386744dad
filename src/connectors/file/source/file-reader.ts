import { jsonTranscoder } from '../../../codec/transcode/json-to-proto.js';
import { BqStreamError } from '../../../core/errors.js';
import type { Row } from '../../../core/field.js';
import { describeOrigin, type Origins } from '../../../core/rejection.js';
import type { ReaderContext, SourceBatch } from '../../../core/source.js';
import { csvLetterWith } from '../csv/csv-letters.js';
import { checkUnchanged, type FileIdentity, type InputPath } from './file-identity.js';
import { type FileInput, SurveyNeeded } from './file-input.js';
import { jsonLineWith } from './folder-values.js';
import type { FilePosition, RecordBatch, RecordForm } from './record-file.js';
import { BadRecord, type RowMaker, rowMaker } from './row-maker.js';

/** One file, and how far it has been read. It is kept in checkpoints. */
export interface FileSplit {
  /** The file's place in the source's list. */
  readonly index: number;
  readonly identity: FileIdentity;
  /** The size of the files before it. */
  readonly bytesBefore: number;
  readonly position?: FilePosition;
}

/** Turns one batch of records into rows, and can go on where it threw. */
class BatchConversion {
  readonly rows: Row[] = [];
  index = 0;
  /** For each row its record, from the first record that made no row. */
  private recordIndexes: number[] | undefined;

  constructor(
    private readonly batch: RecordBatch,
    private readonly reject: ReaderContext['reject'],
  ) {}

  /** It holds no rows, since a sink keeps it until they are acknowledged. */
  get origins(): Origins {
    return originsOf(this.batch.origins, this.recordIndexes);
  }

  run(usual: RowMaker, makerFor: (form: RecordForm) => RowMaker): void {
    const { records, forms, origins } = this.batch;
    for (; this.index < records.length; this.index++) {
      const makeRow = forms ? makerFor(forms[this.index] as RecordForm) : usual;
      const row = makeRow(records[this.index] as string | Row);
      if (row instanceof BadRecord) {
        this.recordIndexes ??= [...this.rows.keys()];
        this.reject(row.content, row.error.rejection, origins(this.index));
      } else {
        this.rows.push(row);
        this.recordIndexes?.push(this.index);
      }
    }
  }
}

function originsOf(ofRecords: Origins, recordIndexes: readonly number[] | undefined): Origins {
  return recordIndexes ? (index) => ofRecords(recordIndexes[index] as number) : ofRecords;
}

export async function* readFileSplit(
  split: FileSplit,
  path: InputPath,
  input: FileInput,
  maxRecords: number,
  context: ReaderContext,
): AsyncGenerator<SourceBatch<Row, FileSplit>> {
  const { signal, metrics } = context;
  let identity = await checkUnchanged(path, split.identity, signal);
  const file = await input.open(path);
  if (split.position && split.position[file.unit] === undefined) {
    throw new BqStreamError(
      'CHECKPOINT_MISMATCH',
      `This job began to read ${path.name} in another format. Give the same --format as before, or start over with --fresh.`,
    );
  }
  const plan = await input.planFor(path);
  const reject: ReaderContext['reject'] = (content, ...rest) => {
    const { folderValues } = plan;
    if (!folderValues || typeof content !== 'string') return context.reject(content, ...rest);
    const completed = (file.form === 'cells' ? csvLetterWith : jsonLineWith)(content, folderValues);
    if (completed === undefined) {
      input.warn(
        `A rejected line lacks what its folder gives it, such as ${JSON.stringify(folderValues[0]?.[0])}. Add that, from the line's origin, before loading it again.`,
      );
    }
    context.reject(completed ?? content, ...rest);
  };
  const makers: Partial<Record<RecordForm, RowMaker>> = {};
  const makerFor = (form: RecordForm): RowMaker => (makers[form] ??= rowMaker(form, plan, input));

  const mayTranscode = context.acceptsBlocks && file.form === 'json' && plan.takesPlainJson;
  const transcode = mayTranscode && plan.columns ? jsonTranscoder(plan.columns) : undefined;

  for await (const batch of file.batches({ from: split.position, maxRecords, reject, transcode })) {
    identity = await checkUnchanged(path, identity, signal);
    const conversion = new BatchConversion(batch, reject);
    input.place = () => describeOrigin(batch.origins(conversion.index) ?? { source: path.name });
    try {
      conversion.run(makerFor(file.form), makerFor);
    } catch (error) {
      if (!(error instanceof SurveyNeeded)) throw error;
      await input.completeSurvey();
      conversion.run(makerFor(file.form), makerFor);
    }

    metrics.gauge('inputBytesRead', split.bytesBefore + batch.bytesRead);
    yield {
      rows: conversion.rows,
      block: batch.block,
      origins: conversion.origins,
      rest: { ...split, identity, position: batch.position },
    };
  }
  await checkUnchanged(path, identity, signal);
  metrics.gauge('inputBytesRead', split.bytesBefore + identity.size);
}
