// Open questions about reading and following. Each answer is spelt as in `startEmulator({ answers })`.
import { decodeMessage, encodeMessage } from '../../src/google/grpc/messages.js';
import { ReadRowsCall } from '../../src/google/read/read-rows-call.js';
import { createReadSession } from '../../src/google/read/read-sessions.js';
import {
  HOUR_MS,
  ids,
  MINUTE_MS,
  partitionsOf,
  streamOf,
  tableOfLoads,
  timeUntil,
  unexpected,
  untilUnpartitioned,
} from './probing.js';

async function readStreamOf(space) {
  const { name } = await tableOfLoads(space, 2);
  return (await createReadSession(space.google, { table: name, format: 'AVRO', maxStreamCount: 1 })).streams[0];
}

/** A bare call, since ours fetches a schema that is missing. */
function firstResponse({ google }, readStream, offset) {
  return new Promise((resolve, reject) => {
    const listener = {
      onMessage(bytes) {
        resolve(decodeMessage('ReadRowsResponse', bytes));
        void opened.then((call) => call.cancel());
      },
      onEnd: (error) => reject(error ?? new Error('no response came')),
    };
    const opened = google.grpc.open('ReadRows', { action: 'read', routing: { read_stream: readStream } }, listener);
    opened.then((call) => {
      call.send(encodeMessage('ReadRowsRequest', { readStream, offset }));
      call.end();
      call.read();
    }, reject);
  });
}

export const READ_QUESTIONS = {
  schemaAtOffset: {
    rule: 'R20',
    async ask(space) {
      const stream = await readStreamOf(space);
      // An offset is valid only once the rows before it were handed out.
      const whole = new ReadRowsCall(space.google, { stream, offset: 0 }, { action: 'read', timeoutMs: MINUTE_MS });
      while (await whole.next());
      return (await firstResponse(space, stream, 1)).avroSchema ? 'sent' : 'omitted';
    },
  },
  expiredSession: {
    rule: 'R20',
    hours: 7,
    async ask(space) {
      const stream = await readStreamOf(space);
      await space.wait(6.5 * HOUR_MS);
      const error = await firstResponse(space, stream, 0).then(
        () => unexpected('the session is still open'),
        (failure) => failure,
      );
      const subject = /(session|stream) expired/i.exec(error.detail)?.[1];
      return subject ? `${subject.toLowerCase()}-expired` : unexpected(error);
    },
  },
  recordFilter: {
    rule: 'R5',
    async ask(space) {
      const table = await space.newTable([
        { name: 'place', type: 'RECORD', fields: [{ name: 'city', type: 'STRING' }] },
      ]);
      await space.query(`INSERT ${table.sql} (id) VALUES (1)`);
      return space.readBlocks(table, { rowRestriction: 'place IS NOT NULL' }).then(
        () => 'served',
        (error) => (/too complex/i.test(error.message) ? 'too-complex' : unexpected(error)),
      );
    },
  },
  waitingPartitionTime: {
    rule: 'P14',
    hours: 3,
    async ask(space) {
      const { table } = await streamOf(space, undefined, ids(1), [], { timePartitioning: { type: 'HOUR' } });
      await untilUnpartitioned(space, table);
      const [{ time }] = await space.query(`SELECT _PARTITIONTIME AS time FROM ${table.sql}`);
      return time === null ? 'null' : 'set';
    },
  },
  partitionsUnderPolicy: {
    rule: 'P6',
    async ask(space) {
      const table = await tableOfLoads(space, 1, { timePartitioning: { type: 'DAY' } });
      const isListed = async () => (await partitionsOf(space, table)).some((row) => Number(row.total_rows) > 0);
      if ((await timeUntil(space, isListed, 10_000, 5 * MINUTE_MS)) === undefined) unexpected('the row is not listed');
      await space.addRowPolicy(table, 'FALSE');
      return (await isListed()) ? 'all-rows' : 'visible-rows';
    },
  },
  tableSpelling: {
    rule: 'P10',
    async ask({ google, dataset, location }) {
      const own = { ...dataset, datasetId: `${dataset.datasetId}_anycase` };
      await google.datasets.create(own, {
        location,
        isCaseInsensitive: true,
        defaultTableExpirationMs: String(HOUR_MS),
      });
      try {
        await google.tables.create({ ...own, tableId: 'Mixed' }, {});
        const { tableReference } = await google.tables.get({ ...own, tableId: 'mIXED' });
        return { Mixed: 'as-created', mIXED: 'as-asked' }[tableReference.tableId] ?? unexpected(tableReference.tableId);
      } finally {
        await google.datasets.delete(own);
      }
    },
  },
};
