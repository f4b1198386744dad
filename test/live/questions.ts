// What the service's documents leave open. Each answer is spelt as in `startEmulator({ answers })`.
import { hasGrpcStatus } from '../../src/google/google-error.js';
import { range } from '../support/sequences.js';
import { LOAD_QUESTIONS } from './load-questions.js';
import { HOUR_MS, ids, partitionsOf, streamOf, tableOfLoads, unexpected } from './probing.js';
import { READ_QUESTIONS } from './read-questions.js';

const TEXT = { name: 'text', type: 'STRING' };
const SHORT_TEXT = { ...TEXT, maxLength: '3' };
const PRICE = { name: 'price', type: 'NUMERIC', precision: '5', scale: '2' };
const KEYED = { tableConstraints: { primaryKey: { columns: ['id'] } }, clustering: { fields: ['id'] } };

async function appendMegabytes(space, count) {
  const { stream } = await streamOf(space, 'BUFFERED', [], [TEXT]);
  return space.tryAppend(
    stream,
    ids(count).map((row) => ({ ...row, text: 'x'.repeat(2 ** 20) })),
  );
}

async function flushAgain(space, offset) {
  const { stream } = await streamOf(space, 'BUFFERED', ids(3));
  await space.flush(stream, 2);
  try {
    return Number((await space.flush(stream, offset)).offset ?? 0) === offset ? 'ok' : 'flushed-offset';
  } catch (error) {
    return hasGrpcStatus(error, 'ALREADY_EXISTS') ? 'already-exists' : unexpected(error);
  }
}

/** The Avro bytes of one value, without its union branch and length. */
async function avroValue(space, column, literal) {
  const table = await space.newTable([column]);
  await space.query(`INSERT ${table.sql} (${column.name}) VALUES (${literal})`);
  const { blocks } = await space.readBlocks(table, { selectedFields: [column.name] });
  return Buffer.from(blocks[0].bytes).subarray(2);
}

export const QUESTIONS = {
  expiredStream: {
    rule: 'W3',
    hours: 80,
    async ask(space) {
      const { stream } = await streamOf(space, 'COMMITTED', ids(1));
      await space.wait(80 * HOUR_MS);
      const { error } = await space.tryAppend(stream, ids(1));
      return (
        { NOT_FOUND: 'not-found', INVALID_ARGUMENT: 'invalid-argument' }[error?.grpcStatus] ??
        unexpected(error ?? 'it is still open')
      );
    },
  },
  unroutedAppend: {
    rule: 'W7',
    needsRegion: true,
    async ask(space) {
      const connection = await space.connect((await streamOf(space, 'COMMITTED')).stream, {});
      return (await connection.append(ids(1)).finally(connection.close)).error ? 'refused' : 'served';
    },
  },
  secondConnection: {
    rule: 'W4',
    async ask(space) {
      const { stream } = await streamOf(space, 'BUFFERED');
      const older = await space.connect(stream);
      const first = await older.append(ids(1));
      const newer = await space.connect(stream);
      const [second, third] = [await newer.append(ids(1)), await older.append(ids(1))];
      for (const connection of [older, newer]) connection.close();
      if (first.error) unexpected(first.error);
      return second.error ? 'newer-loses' : third.error ? 'older-loses' : 'both-live';
    },
  },
  appendLimit: { rule: 'W11', ask: async (space) => ((await appendMegabytes(space, 12)).error ? '10-MB' : '20-MiB') },
  oversizeAppend: {
    rule: 'W11',
    ask: async (space) => (await appendMegabytes(space, 21)).path ?? unexpected('21 MiB was accepted'),
  },
  finalizedAppend: {
    rule: 'W16',
    async ask(space) {
      const { stream } = await streamOf(space, 'PENDING', ids(1));
      await space.finalize(stream);
      return (await space.tryAppend(stream, ids(1))).path ?? unexpected('the append was accepted');
    },
  },
  rowErrors: {
    rule: 'W23',
    async ask(space) {
      const { stream } = await streamOf(space, 'BUFFERED', [], [SHORT_TEXT]);
      const { rowErrors, error } = await space.tryAppend(
        stream,
        ids(500).map((row) => ({ ...row, text: 'too long' })),
      );
      if (rowErrors === undefined) unexpected(error ?? 'the rows were accepted');
      return rowErrors.length === 500 ? 'complete' : 'cut-short';
    },
  },
  behindRejected: {
    rule: 'W24',
    async ask(space) {
      const connection = await space.connect((await streamOf(space, 'BUFFERED', [], [SHORT_TEXT])).stream);
      const answers = ['too long', 'ok'].map((text, id) => connection.append([{ id, text }], id));
      const [, { error }] = await Promise.all(answers).finally(connection.close);
      return (
        { OUT_OF_RANGE: 'out-of-range', ABORTED: 'aborted' }[error?.grpcStatus] ??
        unexpected(error ?? 'it was accepted')
      );
    },
  },
  repeatedFlush: { rule: 'W37', ask: (space) => flushAgain(space, 2) },
  earlierFlush: { rule: 'W37', ask: (space) => flushAgain(space, 1) },
  repeatedFinalize: {
    rule: 'W41',
    async ask(space) {
      const { stream } = await streamOf(space, 'PENDING', ids(2));
      await space.finalize(stream);
      const again = await space.finalize(stream).catch(() => undefined);
      return again === undefined
        ? 'refused'
        : again.rowCount === '2'
          ? 'same-count'
          : unexpected(`it counted ${again.rowCount} of 2`);
    },
  },
  repeatedCommit: {
    rule: 'W43',
    async ask(space) {
      const { stream, table } = await streamOf(space, 'PENDING', ids(2));
      await space.finalize(stream);
      const commit = () =>
        space.call('BatchCommitWriteStreams', { parent: table.path, writeStreams: [stream] }, { parent: table.path });
      await commit();
      const code = (await commit()).streamErrors?.[0].code;
      return code === undefined ? 'ok' : code === 'STREAM_ALREADY_COMMITTED' ? 'already-committed' : unexpected(code);
    },
  },
  shorterSequenceNumber: {
    rule: 'W50',
    async ask(space) {
      const change = (text, number) => [{ id: 1, text, _CHANGE_TYPE: 'UPSERT', _CHANGE_SEQUENCE_NUMBER: number }];
      // On a tie, the later arrival wins.
      const { stream, table } = await streamOf(space, undefined, change('older', 'A/0'), [TEXT], KEYED);
      await space.append(stream, change('equal', 'A'));
      return (await space.query(`SELECT text FROM ${table.sql}`))[0].text;
    },
  },
  bareDelete: {
    rule: 'W52',
    async ask(space) {
      const upsert = [{ id: 1, text: 'a', _CHANGE_TYPE: 'UPSERT' }];
      const { stream, table } = await streamOf(space, undefined, upsert, [{ ...TEXT, mode: 'REQUIRED' }], KEYED);
      const { error } = await space.tryAppend(stream, [{ id: 1, _CHANGE_TYPE: 'DELETE' }], undefined, ['text']);
      if (error) return hasGrpcStatus(error, 'INVALID_ARGUMENT') ? 'refused' : unexpected(error);
      return (await space.query(`SELECT id FROM ${table.sql}`)).length === 0
        ? 'accepted'
        : unexpected('the row stayed');
    },
  },
  excessDigits: {
    rule: 'T22',
    async ask(space) {
      const { stream } = await streamOf(space, 'COMMITTED', [], [PRICE]);
      return (await space.tryAppend(stream, [{ id: 1, price: '1.125' }])).error ? 'refused' : 'rounded';
    },
  },
  decimalWidth: {
    rule: 'T18',
    ask: async (space) => ((await avroValue(space, PRICE, "NUMERIC '1.25'")).length === 1 ? 'shortest' : 'padded'),
  },
  zeroFraction: {
    rule: 'T25',
    async ask(space) {
      const text = await avroValue(space, { name: 'day', type: 'DATETIME' }, "DATETIME '2024-03-05 01:02:03'");
      return text.includes('.') ? 'written' : 'omitted';
    },
  },
  emptyMatch: {
    rule: 'R3',
    async ask(space) {
      const { streamCount } = await space.readBlocks(await tableOfLoads(space, 1), { rowRestriction: 'id = 7' });
      return streamCount === 0 ? 'no-streams' : 'empty-stream';
    },
  },
  bufferInSessions: {
    rule: 'R7',
    ask: async (space) =>
      (await space.readBlocks((await streamOf(space, undefined, ids(1))).table)).blocks.length ? 'seen' : 'missed',
  },
  sessionOrder: {
    rule: 'R9',
    async ask(space) {
      const table = await tableOfLoads(space, 4);
      const sessions = await Promise.all(range(6).map(() => space.readBlocks(table)));
      const orders = sessions.map(({ blocks }) => Buffer.concat(blocks.map(({ bytes }) => bytes)).toString('hex'));
      return new Set(orders).size === 1 ? 'stable' : 'shuffled';
    },
  },
  unflushedRows: {
    rule: 'P3',
    async ask(space) {
      const { table } = await streamOf(space, 'BUFFERED', ids(3));
      return (await space.google.tables.get(table.name)).streamingBuffer ? 'counted' : 'uncounted';
    },
  },
  bufferPartition: {
    rule: 'P7',
    async ask(space) {
      const { table } = await streamOf(space, undefined, ids(1), [], { timePartitioning: { type: 'DAY' } });
      const rows = await partitionsOf(space, table);
      return rows.map((row) => row.partition_id).join(' and ') || unexpected('no partition is listed');
    },
  },
  recordFilter: {
    rule: 'R5',
    async ask(space) {
      const table = await space.newTable([{ name: 'place', type: 'RECORD', fields: [TEXT] }]);
      await space.query(`INSERT ${table.sql} (id) VALUES (1)`);
      try {
        await space.readBlocks(table, { rowRestriction: 'place IS NULL' });
        return 'served';
      } catch (error) {
        return /too complex/.test(error.message) ? 'too-complex' : unexpected(error);
      }
    },
  },
  bufferInCopies: {
    rule: 'J14',
    async ask(space) {
      const [{ table }, copy] = [await streamOf(space, undefined, ids(1)), space.newName()];
      await space.google.jobs.run(space.job({ copy: { sourceTables: [table.name], destinationTable: copy.name } }));
      return (await space.query(`SELECT COUNT(*) AS n FROM ${copy.sql}`))[0].n === '1' ? 'seen' : 'missed';
    },
  },
  ...READ_QUESTIONS,
  ...LOAD_QUESTIONS,
};
