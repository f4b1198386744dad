import type { Source } from '../core/source.js';
import type { PartialTableName } from '../schema/table-name.js';
import { toTableFields } from '../schema/table-schema.js';
import { inspectInput } from './bounded-input.js';
import { enumeratePartitions } from './enumerator/partition-enumerator.js';
import { enumerateStreams, restoreSession } from './enumerator/session-enumerator.js';
import { hasChanged } from './input-change.js';
import { checkSameTable, surveyTable } from './partitions/table-survey.js';
import { fingerprintOf, type ReadPlan } from './read-plan.js';
import type { BlockOpener } from './reader/block-decoding.js';
import { isPartlyRead, readPartition } from './reader/partition-reader.js';
import { readStreamSplit } from './reader/stream-split-reader.js';
import {
  checkVersions,
  type DiscoveryState,
  type PartitionSplit,
  type SessionState,
  type StreamSplit,
} from './splits.js';

function boundedSource<T>(plan: ReadPlan, open: BlockOpener<T>): Source<T, StreamSplit, SessionState> {
  return {
    fingerprint: fingerprintOf(plan),
    boundedness: 'bounded',
    distributable: true,
    parallelism: plan.settings.readParallelism,
    limit: plan.settings.limit,
    enumerate: (restored, context) => enumerateStreams(plan, restored, context),
    read: (split, context) => readStreamSplit(plan, open, split, context),
    restore: (position, context) => restoreSession(plan, position, context),
    verify: (position) => Promise.resolve(position).then(checkVersions),
    hasInputChanged: ({ state }, finishedAtMs, context) => hasChanged(plan, state, finishedAtMs, context),
    async schema(context) {
      return toTableFields((await inspectInput(await plan.connection.open(context), plan)).columns);
    },
  };
}

function continuousSource<T>(
  plan: ReadPlan,
  table: PartialTableName,
  open: BlockOpener<T>,
): Source<T, PartitionSplit, DiscoveryState> {
  const { connection, settings } = plan;
  return {
    fingerprint: fingerprintOf(plan),
    boundedness: 'continuous-unbounded',
    distributable: true,
    // One partition at a time; its reader reads `readParallelism` streams at once.
    parallelism: 1,
    limit: settings.limit,
    enumerate: (restored, context) => enumeratePartitions(plan, table, restored, context),
    read: (split, context) => readPartition(plan, open, split, context),
    ...(settings.atomicPartitions && { holdsBarrier: isPartlyRead }),
    async verify(position, context) {
      checkVersions(position);
      checkSameTable(
        await surveyTable(await connection.open(context), table, settings),
        position.state?.tableCreatedMs,
      );
    },
    async schema(context) {
      return toTableFields((await surveyTable(await connection.open(context), table, settings)).projection.columns);
    },
  };
}

/** The source that a plan describes, with the given way to decode its blocks. */
export function sourceOf<T>(plan: ReadPlan, open: BlockOpener<T>): Source<T> {
  const { input, settings } = plan;
  const follows = settings.boundedness === 'continuous-unbounded' && 'table' in input;
  return follows ? continuousSource(plan, input.table, open) : boundedSource(plan, open);
}
