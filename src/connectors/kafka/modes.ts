import type { Resource, TaskContext } from '../../core/context.js';
import type { SourceCoordination } from '../../core/source.js';
import { abortable } from '../../core/waiting.js';
import type { KafkaConnection } from './client/connection.js';
import type { Fetched } from './client/membership.js';
import { GroupStore } from './group/group-store.js';
import { checkGroupJob } from './group/job-check.js';
import { readShare, reportTakeover } from './group/share-reader.js';
import type { ReadingOptions } from './options.js';
import { readAlone } from './reader/lone-reader.js';
import { type KafkaSplit, splitOf, startPositions } from './reader/positions.js';

/** What differs between a member of a group and a process that reads alone. */
export interface Mode extends SourceCoordination {
  readonly fingerprint: string;
  readonly firstSplit: (context: TaskContext) => Promise<KafkaSplit>;
  readonly fetch: (split: KafkaSplit, context: TaskContext) => AsyncIterable<Fetched>;
}

export function alone(options: ReadingOptions, open: () => Promise<KafkaConnection>): Mode {
  const shared: Resource<KafkaConnection> = { open, close: (connection) => connection.close() };
  return {
    fingerprint: `kafka topics ${options.topics.join(', ')}`,
    async firstSplit(context) {
      const connection = await context.use(shared);
      return splitOf(await startPositions(options, await connection.ranges(options.topics), connection));
    },
    async *fetch({ positions }, context) {
      yield* readAlone(positions, await abortable(context.use(shared), context.signal), options, context);
    },
  };
}

export function inGroup(groupId: string, options: ReadingOptions, open: () => Promise<KafkaConnection>): Mode {
  const store = new GroupStore(open, { ...options, groupId });
  let streamsPerMember = 0;
  return {
    fingerprint: `kafka group ${groupId}`,
    checkpoints: store,
    checkJob(job) {
      checkGroupJob(job, store);
      streamsPerMember = job.sinks.reduce(
        (sum, sink) => sum + (sink.needsRestartStrategy ? (sink.parallelism ?? 1) : 0),
        0,
      );
    },
    firstSplit: () => Promise.resolve(store.running().firstSplit()),
    fetch(split, context) {
      const claim = store.running();
      reportTakeover(claim.inherited.splice(0), options, context.logger);
      return readShare(claim.tenureOf(split), split, streamsPerMember, options, context);
    },
  };
}
