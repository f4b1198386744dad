import type { Socket } from 'node:net';
import type { ConnectionOptions } from 'node:tls';
import { isError } from '../../../../core/built-ins.js';
import { BqStreamError } from '../../../../core/errors.js';
import type { KafkaClient } from '../kafka-client.js';
import { type FetchResponse, readFetchResponse } from './wire/fetch-response.js';

/** A request in the version that the broker speaks, with the reader of its answer. */
interface Exchange {
  readonly request: { readonly apiVersion: number };
  readonly response: { decode(bytes: Buffer): Promise<unknown> };
}

interface Generation {
  groupId: string;
  memberId: string;
  groupGenerationId: number;
}

/** One method for each request of Kafka's protocol. None of them retries. */
export interface Broker {
  joinGroup(request: object): Promise<{
    generationId: number;
    leaderId: string;
    memberId: string;
    members: { memberId: string; memberMetadata: Buffer }[];
  }>;
  syncGroup(request: object): Promise<{ memberAssignment: Buffer }>;
  heartbeat(request: Generation): Promise<unknown>;
  leaveGroup(request: { groupId: string; memberId: string }): Promise<unknown>;
  offsetCommit(request: Generation & { topics: object[] }): Promise<unknown>;
  findGroupCoordinator(request: { groupId: string; coordinatorType: number }): Promise<unknown>;
  fetch(request: object): Promise<unknown>;
  lookupRequest(...kind: unknown[]): (request: object) => Exchange;
}

/** Has kafkajs send a fetch and raise the partitions' errors, and reads the answer's bytes itself. */
export function fetchBatches(broker: Broker, request: object): Promise<FetchResponse> {
  const reading = Object.create(broker) as Broker;
  reading.lookupRequest =
    (...kind) =>
    (fields) => {
      const exchange = broker.lookupRequest(...kind)(fields);
      const decode = (bytes: Buffer): Promise<unknown> => readFetchResponse(bytes, exchange.request.apiVersion);
      return { ...exchange, response: { ...exchange.response, decode } };
    };
  return reading.fetch(request) as Promise<FetchResponse>;
}

/** A broker's address, with the client's way to connect to it. */
export interface Endpoint {
  readonly host: string;
  readonly port: number;
  readonly ssl: ConnectionOptions | boolean | null | undefined;
  readonly sasl: unknown;
  readonly socketFactory: (target: Pick<Endpoint, 'host' | 'port' | 'ssl'> & { onConnect(): void }) => Socket;
}

export interface Cluster {
  /** Gives the client's `brokers` in turn, without connecting. */
  readonly connectionPoolBuilder: { build(): Promise<Endpoint> };
  readonly brokerPool: { findConnectedBroker(): Promise<Broker> };
  connect(): Promise<void>;
  disconnect(): Promise<void>;
  addMultipleTargetTopics(topics: readonly string[]): Promise<void>;
  refreshMetadata(): Promise<void>;
  findBroker(node: { nodeId: string }): Promise<Broker>;
  findGroupCoordinator(group: { groupId: string }): Promise<Broker>;
  findTopicPartitionMetadata(topic: string): { partitionId: number; leader: number }[];
  fetchTopicsOffset(topics: object[]): Promise<{ partitions: { partition: number; offset: string }[] }[]>;
}

/** kafkajs says this whatever the brokers answered, also if they refused access to the group. */
export function isCoordinatorUnknown(error: unknown): boolean {
  return isError(error) && (error.name === 'KafkaJSGroupCoordinatorNotFound' || isCoordinatorUnknown(error.cause));
}

export async function coordinatorOf(cluster: Cluster, groupId: string): Promise<Broker> {
  try {
    return await cluster.findGroupCoordinator({ groupId });
  } catch (error) {
    // Asked directly, a broker gives its reason.
    if (isCoordinatorUnknown(error))
      await (await cluster.brokerPool.findConnectedBroker()).findGroupCoordinator({ groupId, coordinatorType: 0 });
    throw error;
  }
}

/**
 * The connections of a kafkajs client, as it hands them to a partition assigner. We use them in place
 * of its consumer, which retries a refused commit under the next generation, overwrites a committed
 * offset that is out of range, and lets some aborted messages through.
 */
export function clusterOf(client: KafkaClient, { readUncommitted = false } = {}): Cluster {
  let found: Cluster | undefined;
  (client as { consumer(config: object): unknown }).consumer({
    groupId: 'unused',
    readUncommitted,
    allowAutoTopicCreation: false,
    retry: { retries: 2 },
    partitionAssigners: [({ cluster }: { cluster: Cluster }) => (found = cluster)],
  });
  if (found) return found;
  throw new BqStreamError(
    'UNSUPPORTED',
    'kafkaSource does not know this client. Give a Kafka object of kafkajs 2 or of @confluentinc/kafka-javascript.',
  );
}
