export type { Checkpoint, CheckpointStore, Claim, SinkSnapshot, Snapshot } from './checkpoint.js';
export type { Clock } from './clock.js';
export { openTaskScope, type Resource, type TaskContext, type TaskScope } from './context.js';
export { BqStreamError, type BqStreamErrorOptions, type ErrorCode, LostCommitError } from './errors.js';
export type { JobEvent, RowCounts } from './events.js';
export type { Row, TableField } from './field.js';
export type { LogFields, Logger } from './logger.js';
export type { Metrics } from './metrics.js';
export type { DeadLetter, Origin, Origins, Reject, RejectReason } from './rejection.js';
export type { RowBlock } from './row-block.js';
export type {
  BadRowPolicy,
  CommitContext,
  DeliveryGuarantee,
  LostCommitPolicy,
  Sink,
  SinkContext,
  SinkPolicies,
  SinkStaging,
  SinkTarget,
  SinkTraits,
  SinkWriter,
  WriterContext,
} from './sink.js';
export type {
  Discovery,
  EnumeratorContext,
  IterableSource,
  ReaderContext,
  Source,
  SourceBatch,
  SourceContext,
  SourceCoordination,
  SourcePosition,
  SourceRecovery,
  SourceSchema,
  SourceTraits,
} from './source.js';
export { Timestamp } from './timestamp.js';
export { type WrapOptions, wrapSink, wrapSource } from './wrap.js';
