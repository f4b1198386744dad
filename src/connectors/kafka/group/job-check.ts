import { BqStreamError } from '../../../core/errors.js';
import type { SourceCoordination } from '../../../core/source.js';

type CheckedJob = Parameters<NonNullable<SourceCoordination['checkJob']>>[0];

function obstacleIn({ sinks, stateful, checkpoints, fresh }: CheckedJob, ownStore: unknown): string | undefined {
  const alone = 'or leave groupId out and run one process with its own checkpoints';
  if (checkpoints !== undefined && checkpoints !== ownStore) {
    return `keeps its checkpoints in Kafka. Leave \`checkpoints\` (--checkpoint-dir) out, ${alone}`;
  }
  if (fresh) {
    return 'cannot start over, as every member that starts would do so again. Choose a new groupId, or stop the group and reset its offsets with kafka-consumer-groups';
  }
  if (stateful)
    return `cannot run statefulMap, whose state would not follow a partition to its next owner. Remove it, ${alone}`;
  const local = sinks.find((sink) => !sink.distributable);
  return (
    local && `cannot write to ${local.fingerprint}, which several processes cannot share. Use a bigQuerySink, ${alone}`
  );
}

/** Refuses a job that the members of a group could not share correctly. */
export function checkGroupJob(job: CheckedJob, ownStore: unknown): void {
  const obstacle = obstacleIn(job, ownStore);
  if (obstacle !== undefined) throw new BqStreamError('UNSUPPORTED', `A Kafka source with a groupId ${obstacle}.`);
}
