import { expect } from 'chai';
import fc from 'fast-check';
import { loadZstd } from '../../../src/codec/row-file/zstd.js';
import { hasCode } from '../../../src/core/errors.js';
import { expectFailure } from '../../support/failure.js';
import { fuzz } from '../../support/fuzzing.js';
import { batchBytes, CODECS, fetchResponse, oldEntries, readLog, sealed } from '../../support/kafka-log.js';

const bytes = fc.uint8Array({ maxLength: 90, size: 'max' }).map((array) => Buffer.from(array));
const time = fc.integer({ min: 0, max: 2 ** 41 });
const headerName = fc.oneof(fc.constantFrom('constructor', '__proto__', 'toString', '7', '', 'é'), fc.string());

const message = fc.record({
  isCompactedAway: fc.integer({ min: 0, max: 2 }).map((n) => n === 0),
  timestamp: time,
  // Four zero bytes are also the key of an abort marker.
  key: fc.option(fc.oneof(bytes, fc.constant(Buffer.alloc(4)))),
  value: fc.option(bytes),
  headers: fc.array(fc.tuple(headerName, fc.array(bytes, { minLength: 1, maxLength: 2 })), { maxLength: 2 }),
});

/** What happens next to a partition. Producers 0 and 1 are transactional. */
const event = fc.record({
  kind: fc.constantFrom('plain', 'plain', 'old', 'send', 'send', 'send', 'commit', 'abort', 'gap'),
  producer: fc.integer({ min: 0, max: 1 }),
  magic: fc.integer({ min: 0, max: 1 }),
  codec: fc.constantFrom(...Object.keys(CODECS)),
  appendedAt: fc.option(time, { nil: undefined }),
  messages: fc.array(message, { minLength: 1, maxLength: 3 }),
});

/** The entries of the log, its aborted transactions, and the messages that a reader is owed. */
function logOf(events, start) {
  const log = { entries: [], aborted: [], due: [], end: start };
  const open = new Map();
  function finish(producer, isAborted) {
    const transaction = open.get(producer);
    if (!open.delete(producer)) return;
    const offset = log.end++;
    const messages = [{ offset, key: Buffer.from([0, 0, 0, isAborted ? 0 : 1]), value: Buffer.alloc(6) }];
    log.entries.push({
      last: offset,
      bytes: batchBytes({ first: offset, last: offset, messages, producer, isControl: true }),
    });
    if (isAborted) log.aborted.push({ producer, first: transaction.first, last: offset });
    else log.due.push(...transaction.messages);
  }
  for (const { kind, producer, magic, codec, appendedAt, messages: sent } of events) {
    if (kind === 'commit' || kind === 'abort') {
      finish(producer, kind === 'abort');
      continue;
    }
    const first = log.end;
    const messages = sent.flatMap(({ isCompactedAway, headers, ...parts }) => {
      const offset = log.end++;
      return isCompactedAway ? [] : [{ ...parts, offset, headers: kind === 'old' ? {} : Object.fromEntries(headers) }];
    });
    if (kind === 'gap' || (kind === 'old' && messages.length === 0)) continue;
    if (kind === 'old') {
      log.entries.push(...oldEntries({ magic, messages, codec }));
      log.due.push(...messages.map((kept) => ({ ...kept, timestamp: magic === 0 ? -1 : kept.timestamp })));
      continue;
    }
    const batch = { first, last: log.end - 1, messages, codec, appendedAt, producer: kind === 'send' ? producer : -1 };
    log.entries.push({ last: batch.last, bytes: batchBytes(batch) });
    if (kind === 'send' && !open.has(producer)) open.set(producer, { first, messages: [] });
    const stamped = messages.map((kept) => ({ ...kept, timestamp: appendedAt ?? kept.timestamp }));
    (kind === 'send' ? open.get(producer).messages : log.due).push(...stamped);
  }
  for (const producer of [0, 1]) finish(producer, producer === 0);
  // The cleaner keeps a log's last batch, if only empty.
  log.entries.push({ last: log.end, bytes: batchBytes({ first: log.end, last: log.end++, messages: [] }) });
  log.due.sort((a, b) => a.offset - b.offset);
  return log;
}

const plain = ({ offset, timestamp, key, value, headers = {} }) => ({
  offset: Number(offset),
  timestamp: Number(timestamp),
  key,
  value,
  headers: Object.entries(headers).map(([name, values]) => [name, [values].flat()]),
});

const reading = fc.record({
  events: fc.array(event, { maxLength: 10 }),
  start: fc.constantFrom(0, 2 ** 32 - 3, 2 ** 45),
  skipped: fc.oneof(fc.constant(0), fc.nat(30)),
  version: fc.integer({ min: 4, max: 11 }),
  /** How many bytes follow the first batch of each response. */
  cuts: fc.array(fc.oneof(fc.nat(70), fc.nat(2000)), { minLength: 1 }),
});

/** Reads a log as a broker serves it. `spoil` may change a response's records, or the whole of it. */
async function read({ events, start, skipped, version, cuts }, spoil = {}) {
  const { entries, aborted, due, end } = logOf(events, start);
  const from = Math.min(start + skipped, end - 1);
  let responses = 0;
  function answer(offset) {
    const left = entries.filter(({ last }) => last >= offset).map((entry) => entry.bytes);
    const records = Buffer.concat(left).subarray(0, left[0].length + cuts[responses++ % cuts.length]);
    spoil.records?.(records, left[0].length);
    const response = fetchResponse(version, { records, aborted: aborted.filter(({ last }) => last >= offset), end });
    return spoil.response?.(response, responses) ?? response;
  }
  const got = await readLog({ version, from, end, answer });
  return { got: got.map(plain), due: due.filter(({ offset }) => offset >= from).map(plain) };
}

function ifNotCoded(error) {
  if (!hasCode(error, 'BAD_RESPONSE', 'LIMIT_EXCEEDED')) throw error;
}

const flips = fc.array(fc.tuple(fc.nat(), fc.integer({ min: 1, max: 255 })), { minLength: 1, maxLength: 3 });

function flip(buffer, from, to, changes) {
  for (const [at, bits] of changes) buffer[from + (at % (to - from))] ^= bits;
}

describe('Kafka batches', () => {
  before(loadZstd);

  fuzz(
    'give the committed messages once each, wherever a response is cut',
    { runs: 200 },
    fc.asyncProperty(reading, async (given) => {
      const { got, due } = await read(given);
      expect(got).to.deep.equal(due);
    }),
  );

  // No checksum covers an entry's offset, which is its first eight bytes.
  fuzz(
    'give the same messages or a coded error if they are damaged',
    { runs: 150 },
    fc.asyncProperty(reading, flips, (given, changes) =>
      read(given, { records: (records, firstLength) => flip(records, 8, firstLength, changes) }).then(
        ({ got, due }) => void expect(got).to.deep.equal(due),
        ifNotCoded,
      ),
    ),
  );

  fuzz(
    'give messages or a coded error if a producer damaged their records before it took the checksum',
    { runs: 150 },
    fc.asyncProperty(reading, flips, (given, changes) => {
      function records(buffer, firstLength) {
        if (buffer[16] !== 2) return;
        flip(buffer, 57, firstLength, changes);
        sealed(buffer.subarray(0, firstLength));
      }
      return read(given, { records }).then(() => {}, ifNotCoded);
    }),
  );

  fuzz(
    'give a coded error if the response itself ends early',
    { runs: 50 },
    fc.asyncProperty(reading, fc.nat(), async (given, length) => {
      await expectFailure(
        read(given, { response: (whole) => whole.subarray(0, length % whole.length) }),
        'BAD_RESPONSE',
      );
    }),
  );
});
