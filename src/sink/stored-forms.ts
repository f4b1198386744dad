// What the sinks keep in checkpoints. Every later release must read these, so a change needs a new `v`.
import { z } from 'zod';
import { BqStreamError } from '../core/errors.js';

const v = z.literal(1);
const count = z.int().nonnegative();

/** Rows `from` up to `to` of a buffered stream, which a flush will show. */
export const bufferedRows = z.object({ v, stream: z.string(), from: count, to: count });
export type BufferedRows = z.output<typeof bufferedRows>;

/** A finalized pending stream. */
export const pendingStream = z.object({ v, stream: z.string(), rows: count });
export type PendingStream = z.output<typeof pendingStream>;

/** The rows that are committed to the staging table. */
const stagedRows = z.object({ v, staged: count });

/** A whole file in Cloud Storage, when its upload ended, and a digest of its columns. */
export const loadFile = z.object({
  v,
  bucket: z.string(),
  name: z.string(),
  rows: count,
  at: z.number().optional(),
  schema: z.string().optional(),
});
export type LoadFile = z.output<typeof loadFile>;

export const batchPart = z.union([pendingStream, stagedRows, loadFile]);
export type BatchPart = z.output<typeof batchPart>;

/** Where jobs run. It is stored because a job's id makes a repeat safe only within one project (J4). */
const jobHome = z.object({ projectId: z.string(), location: z.string() });
export type JobHome = z.output<typeof jobHome>;

/** A folder of Cloud Storage that belongs to one job. */
const folder = z.object({ bucket: z.string(), prefix: z.string(), keep: z.boolean() });
export type Folder = z.output<typeof folder>;

export const streamingState = z.object({
  v,
  /** The one table and its creation time. Absent if each row names its table. */
  table: z.object({ name: z.string(), createdAt: z.number() }).optional(),
  /** For CDC: what this attempt's derived sequence numbers begin with. */
  epoch: count.optional(),
  /** For the indirect method. `dueAt` is when the next load would be due if every load so far had kept the pace. */
  load: z.object({ jobs: jobHome, folder, dueAt: z.number().optional() }).optional(),
});
export type StreamingState = z.output<typeof streamingState>;

/** Of a batch that commits on its target. */
export const onTargetState = z.object({ v, table: streamingState.shape.table.unwrap(), beganAt: z.number() });
export type OnTargetState = z.output<typeof onTargetState>;

/** The policy tags of one column, which is named by its dotted path. */
const columnTags = z.object({ column: z.string(), names: z.array(z.string()).readonly() });
export type ColumnTags = z.output<typeof columnTags>;

export const batchState = z.object({
  v,
  table: z.string(),
  /** The creation time of the table that was there when the save mode was decided. */
  createdAt: z.number().optional(),
  /** Absent if the decision was to write nothing. */
  write: z
    .object({
      /** Names the staging table and the one job that publishes it. */
      id: z.string(),
      jobs: jobHome,
      folder: folder.optional(),
      /** For a table that the batch creates. The staging table has its columns, but not these. */
      policyTags: z.array(columnTags).optional(),
    })
    .optional(),
});
export type BatchState = z.output<typeof batchState>;

export function readStored<Form extends z.ZodType>(form: Form, stored: unknown): z.output<Form> {
  const result = form.safeParse(stored);
  if (result.success) return result.data;
  if (z.object({ v: z.int().min(2) }).safeParse(stored).success) {
    throw new BqStreamError(
      'CHECKPOINT_TOO_NEW',
      "A newer bqstream wrote the sink's part of this checkpoint. Upgrade to resume it.",
    );
  }
  throw new BqStreamError(
    'CHECKPOINT_DAMAGED',
    "The sink's part of this checkpoint is not one that a BigQuery sink wrote.",
  );
}
