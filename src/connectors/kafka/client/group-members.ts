import { WireReader } from './kafkajs/wire/wire-reader.js';
import type { TopicPartition } from './membership.js';

/** What a member on kafkajs adds to its subscription. Confluent's client can add nothing. */
export const MEMBER_MARK = Buffer.from('bqstream');

export interface GroupMember {
  /** Names it to a person. */
  readonly label: string;
  /** False proves nothing: members on Confluent's client, and those of the first release, have no mark. */
  readonly isMarked: boolean;
  readonly partitions: readonly TopicPartition[];
}

/** A member as either admin client describes it: kafkajs gives bytes, and Confluent's client `assignment`. */
export interface DescribedMember {
  readonly memberId: string;
  readonly clientId: string;
  readonly clientHost: string;
  readonly memberMetadata?: Buffer | null;
  readonly memberAssignment?: Buffer | null;
  readonly assignment?: { readonly topicPartitions: readonly TopicPartition[] };
}

/** Reads what follows the version. The bytes are empty during a rebalance, and another program's may be anything. */
function readOr<R>(bytes: Buffer | null | undefined, fallback: R, read: (reader: WireReader) => R): R {
  try {
    return bytes ? read(new WireReader(bytes.subarray(2))) : fallback;
  } catch {
    return fallback;
  }
}

function readAssignment(reader: WireReader): TopicPartition[] {
  const topics = reader.array(() => {
    const topic = reader.string();
    return reader.array(() => ({ topic, partition: reader.int32() }));
  });
  return topics.flat();
}

function hasMark(reader: WireReader): boolean {
  reader.array(() => reader.string());
  return reader.takeNullable(reader.int32())?.equals(MEMBER_MARK) === true;
}

export function groupMemberOf(member: DescribedMember): GroupMember {
  return {
    label: `${member.memberId} (client id ${member.clientId}, on ${member.clientHost.replace(/^\//, '')})`,
    isMarked: readOr(member.memberMetadata, false, hasMark),
    partitions: member.assignment?.topicPartitions ?? readOr(member.memberAssignment, [], readAssignment),
  };
}
