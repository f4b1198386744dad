import type { KafkaClient } from '../kafka-client.js';
import { type Cluster, clusterOf, coordinatorOf, isCoordinatorUnknown } from './cluster.js';
import { checkSasl, checkTls } from './listener-check.js';

/** Finds out what kafkajs's admin client does not tell. It connects only when it is asked something. */
export class SideChannel {
  private readonly cluster: Cluster;

  constructor(client: KafkaClient) {
    this.cluster = clusterOf(client, { readUncommitted: true });
  }

  /** Comes before connecting, which kafkajs would try for ten seconds. */
  checkTls(): Promise<void> {
    return checkTls(this.cluster);
  }

  /** The error behind one that looks like an outage, or else that one. */
  async causeOf(error: unknown, groupId: string | undefined): Promise<unknown> {
    try {
      if (groupId !== undefined && isCoordinatorUnknown(error)) {
        await this.cluster.connect();
        await this.cluster.refreshMetadata();
        await coordinatorOf(this.cluster, groupId);
      } else if (/closed connection|ECONNRESET/i.test(String(error))) await checkSasl(this.cluster);
      return error;
    } catch (cause) {
      return cause;
    }
  }

  /** Where each partition ends, counting the messages of open transactions. */
  async highWatermarks(topic: string): Promise<{ partition: number; high: string }[]> {
    await this.cluster.connect();
    await this.cluster.addMultipleTargetTopics([topic]);
    await this.cluster.refreshMetadata();
    const partitions = this.cluster
      .findTopicPartitionMetadata(topic)
      .map(({ partitionId }) => ({ partition: partitionId }));
    const [found] = await this.cluster.fetchTopicsOffset([{ topic, partitions, fromBeginning: false }]);
    return found?.partitions.map(({ partition, offset }) => ({ partition, high: offset })) ?? [];
  }

  async close(): Promise<void> {
    await this.cluster.disconnect().catch(() => undefined);
  }
}
