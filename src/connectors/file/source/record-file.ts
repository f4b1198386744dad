import type { JsonTranscoder, ProtoBlock } from '../../../codec/transcode/json-to-proto.js';
import type { Row, TableField } from '../../../core/field.js';
import type { Origins, Reject } from '../../../core/rejection.js';

/**
 * What a record is. `json` and `letter` (the row in a dead letter) are JSON text. `cells` is a row of
 * CSV text, with null for an empty cell. `values` is a row from a file that has its own types.
 */
export type RecordForm = 'json' | 'letter' | 'cells' | 'values';

/** Says a thing about the input once: once for each `topic`, or else for each wording. */
export type Warn = (message: string, topic?: string) => void;

/** Where reading goes on. It is kept in checkpoints. */
export interface FilePosition {
  /** In NDJSON and CSV, the next line. */
  readonly line?: number;
  /** In the other formats, how many rows lie before. */
  readonly row?: number;
  /** In NDJSON and CSV, that line's byte, if the file is stored as it is read. */
  readonly offset?: number;
}

export interface RecordBatch {
  readonly records: readonly (string | Row)[];
  /** Rows that are encoded for the sink already, in place of records. */
  readonly block?: ProtoBlock;
  /** The form of each record, if they differ from the file's. */
  readonly forms?: readonly RecordForm[];
  readonly origins: Origins;
  /** The position after these records. */
  readonly position: FilePosition;
  /** About how much of the stored file lies before that. */
  readonly bytesRead: number;
}

/** Made apart from the batch, so that a sink which keeps the origins does not keep the records. */
export function originsAt(source: string, unit: 'line' | 'row', numbers: readonly number[]): Origins {
  return (index) => ({ source, [unit]: numbers[index] });
}

export interface Reading {
  readonly from: FilePosition | undefined;
  readonly maxRecords: number;
  /** Takes the input that is no record. */
  readonly reject: Reject;
  /** If given, NDJSON hands out its plain lines as blocks. */
  readonly transcode?: JsonTranscoder | undefined;
}

/** One input file, opened in its format. It holds no handle between reads. */
export interface RecordFile {
  readonly form: RecordForm;
  /** What a position counts. */
  readonly unit: 'line' | 'row';
  /** The columns that an Avro or Parquet file declares. */
  readonly fields?: readonly TableField[];
  /** The keys of a CSV file's rows, but for the columns that have no name. */
  readonly header?: readonly string[];
  /** True for CSV whose delimiter leaves the comma free for numbers. */
  readonly mayHaveDecimalCommas?: boolean;
  batches(reading: Reading): AsyncIterable<RecordBatch>;
}
