import { createHash } from 'node:crypto';
import type { Checkpoint, CheckpointStore, Claim } from '../../../core/checkpoint.js';
import { BqStreamError } from '../../../core/errors.js';
import type { KafkaConnection } from '../client/connection.js';
import type { GroupOptions } from '../options.js';
import { type MemberProgress, mergeRecords } from './group-checkpoint.js';
import { GroupClaim } from './group-claim.js';
import { parseRecord } from './offset-metadata.js';
import { withoutFresh } from './starting-over.js';

/** A consumer group's committed offsets, as a checkpoint store that many processes claim at once. */
export class GroupStore implements CheckpointStore {
  private active: GroupClaim | undefined;
  private readonly noProgress: MemberProgress;

  constructor(
    private readonly connect: () => Promise<KafkaConnection>,
    private readonly options: GroupOptions,
  ) {
    const jobId = createHash('sha256').update(options.groupId).digest('hex').slice(0, 32);
    this.noProgress = { jobId, id: 1, totals: { rowsRead: 0, rowsWritten: 0, rowsRejected: 0 } };
  }

  async peek(): Promise<Checkpoint | undefined> {
    const { groupId, topics } = this.options;
    const connection = await this.connect();
    try {
      const records = (await connection.committed(groupId, topics)).map(parseRecord);
      return mergeRecords(records, records, { groupId, progress: this.noProgress });
    } finally {
      await connection.close();
    }
  }

  claim(): Promise<Claim> {
    if (this.active) {
      const message = 'This kafkaSource is running already. Make another one for each further member of the group.';
      return Promise.reject(new BqStreamError('BAD_OPTIONS', message));
    }
    this.active = new GroupClaim(this.connect, this.options, this.noProgress, () => (this.active = undefined));
    return Promise.resolve(this.active);
  }

  reword(error: unknown): unknown {
    return withoutFresh(error, this.options.groupId);
  }

  /** The claim of the job that is running. */
  running(): GroupClaim {
    if (this.active) return this.active;
    throw new BqStreamError(
      'BAD_OPTIONS',
      'A kafkaSource with a groupId is read only by a job that runs without `checkpoints`. Leave groupId out to read it any other way.',
    );
  }
}
