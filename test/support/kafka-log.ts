// Kafka's bytes, made with kafkajs's encoders and other people's compressors.
import { createRequire } from 'node:module';
import { gzipSync } from 'node:zlib';
import * as zstd from '@bokuweb/zstd-wasm';
import { snappyCompress } from 'hyparquet-writer/src/snappy.js';
import lz4 from 'lz4js';
import { Fetcher } from '../../src/connectors/kafka/client/kafkajs/fetcher.js';

const kafkajs = (path) => createRequire(import.meta.url)(`kafkajs/src/${path}`);
const Broker = kafkajs('broker');
const Encoder = kafkajs('protocol/encoder');
const crc32c = kafkajs('protocol/recordBatch/crc32C');
const encodeRecord = kafkajs('protocol/recordBatch/record/v0');
const oldMessage = kafkajs('protocol/message');
const { lookup } = kafkajs('protocol/requests');

const snappy = (bytes) => Buffer.from(snappyCompress(bytes));

function xerial(bytes) {
  const framed = new Encoder().writeBuffer(Buffer.from('\x82SNAPPY\0', 'latin1')).writeInt32(1).writeInt32(1);
  for (let at = 0; at < bytes.length; at += 64) framed.writeBytes(snappy(bytes.subarray(at, at + 64)));
  return framed.buffer;
}

/** Each with its number in a batch's attributes. zstd needs `loadZstd` first. */
export const CODECS = {
  none: [0, (bytes) => bytes],
  gzip: [1, gzipSync],
  snappy: [2, snappy],
  xerial: [2, xerial],
  lz4: [3, (bytes) => Buffer.from(lz4.compress(bytes))],
  zstd: [4, (bytes) => Buffer.from(zstd.compress(bytes))],
};

const entry = (offset, body) => new Encoder().writeInt64(offset).writeBytes(body).buffer;

/** Gives a batch of format 2 the checksum of its bytes as they are. */
export function sealed(batch) {
  batch.writeUInt32BE(crc32c(batch.subarray(21)), 17);
  return batch;
}

/** A batch of format 2. Each message has an `offset`, and may have `timestamp`, `key`, `value` and `headers`. */
export function batchBytes({ first, last, messages, codec = 'none', producer = -1, isControl = false, appendedAt }) {
  const [number, compress] = CODECS[messages.length === 0 ? 'none' : codec];
  const baseTimestamp = messages[0]?.timestamp ?? 0;
  const records = messages.map(
    ({ offset, timestamp = 0, ...parts }) =>
      encodeRecord({ ...parts, offsetDelta: offset - first, timestampDelta: timestamp - baseTimestamp }).buffer,
  );
  const flags = (appendedAt === undefined ? 0 : 0x08) | (producer < 0 ? 0 : 0x10) | (isControl ? 0x20 : 0);
  const body = new Encoder().writeInt32(0).writeInt8(2).writeInt32(0);
  body.writeInt16(number | flags).writeInt32(last - first);
  body.writeInt64(baseTimestamp).writeInt64(appendedAt ?? baseTimestamp);
  body.writeInt64(producer).writeInt16(Math.min(producer, 0)).writeInt32(Math.min(producer, 0));
  body.writeInt32(messages.length).writeBuffer(compress(Buffer.concat(records)));
  return sealed(entry(first, body.buffer));
}

/** The entries that hold these messages in format 0 or 1: one each, or one for all if they are compressed. */
export function oldEntries({ magic, messages, codec }) {
  const encode = (offset, message) => entry(offset, oldMessage({ version: magic })(message).buffer);
  if (codec === 'none')
    return messages.map((message) => ({ last: message.offset, bytes: encode(message.offset, message) }));
  const [compression, compress] = CODECS[codec];
  const inner = messages.map((message) => encode(message.offset - (magic === 0 ? 0 : messages[0].offset), message));
  const last = messages.at(-1).offset;
  return [
    { last, bytes: encode(last, { compression, timestamp: 0, key: null, value: compress(Buffer.concat(inner)) }) },
  ];
}

/** The body of a Fetch response of version 4 or later, for partition 0 of the topic `t`. */
export function fetchResponse(version, { records, aborted = [], end }) {
  const body = new Encoder().writeInt32(0);
  if (version >= 7) body.writeInt16(0).writeInt32(0);
  body.writeInt32(1).writeString('t').writeInt32(1).writeInt32(0).writeInt16(0).writeInt64(end).writeInt64(end);
  if (version >= 5) body.writeInt64(0);
  body.writeArray(aborted.map(({ producer, first }) => new Encoder().writeInt64(producer).writeInt64(first)));
  if (version >= 11) body.writeInt32(-1);
  return body.writeBytes(records).buffer;
}

/**
 * Reads `t` from `from` up to `end` through kafkajs's broker object, whose connection is replaced by
 * `answer(offset)`. It throws a plain error if it is asked for one offset again and again.
 */
export async function readLog({ version = 11, from = 0, end, answer }) {
  const stop = new AbortController();
  const asked = new Map();
  let failure;
  async function send({ request, response }) {
    const { buffer } = await request.encode();
    const tail = 4 + (version >= 5 ? 8 : 0) + (version >= 7 ? 4 : 0) + (version >= 11 ? 2 : 0);
    const offset = Number(buffer.readBigInt64BE(buffer.length - tail - 8));
    if (offset >= end) return new Promise(() => {});
    asked.set(offset, (asked.get(offset) ?? 0) + 1);
    if (asked.get(offset) > 3) stop.abort(new Error(`The reader stands still at offset ${offset}.`));
    try {
      return await response.parse(await response.decode(answer(offset)));
    } catch (error) {
      throw (failure = error);
    }
  }
  const logger = { namespace: () => logger };
  const broker = new Broker({ connectionPool: { send, connectionTimeout: 1000 }, logger });
  broker.lookupRequest = lookup({ 1: { minVersion: 0, maxVersion: version } });
  const cluster = {
    findBroker: async () => broker,
    findTopicPartitionMetadata: () => [{ partitionId: 0, leader: 1 }],
    // The fetcher does this only when it takes a failure for an outage.
    refreshMetadata: async () => stop.abort(failure),
  };
  const messages = [];
  for await (const fetched of new Fetcher(cluster, [{ topic: 't', partition: 0, offset: from }], 60_000).read(
    stop.signal,
  )) {
    for (const message of fetched.messages) messages.push(message);
    if (fetched.next >= end) break;
  }
  return messages;
}
