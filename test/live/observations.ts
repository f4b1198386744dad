// What the documents leave open, and has no short list of answers. Each is reported in the service's own terms.
import { GoogleError } from '../../src/google/google-error.js';
import { range } from '../support/sequences.js';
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

const DAILY = { timePartitioning: { type: 'DAY' } };
const anyOf = (count) =>
  range(count)
    .map((id) => `id = ${id}`)
    .join(' OR ');
const COMPLEX_RESTRICTIONS = {
  '500 ORs': anyOf(500),
  '5000 ORs': anyOf(5000),
  '10000 IN values': `id IN (${range(10_000)})`,
  '1000 levels': `${'NOT ('.repeat(1000)}id = 0${')'.repeat(1000)}`,
};
const seconds = (ms) => (ms === undefined ? 'more than 5 minutes' : `${ms / 1000} s`);

function refusalOf({ error, path }) {
  if (error === undefined) return 'accepted';
  if (!(error instanceof GoogleError)) unexpected(error);
  return `${error.grpcStatus}, ${path}, ${error.reason ?? 'no StorageError'}`;
}

export const OBSERVATIONS = {
  emptyAppend: {
    rule: 'W19',
    ask: async (space) => refusalOf(await space.tryAppend((await streamOf(space, 'COMMITTED')).stream, [])),
  },
  appendToMissingTable: {
    rule: 'W20',
    ask: async (space) => refusalOf(await space.tryAppend(`${space.newName().path}/streams/_default`, ids(1))),
  },
  idleConnection: {
    rule: 'W21',
    hours: 1,
    async ask(space) {
      const connection = await space.connect((await streamOf(space, 'COMMITTED')).stream);
      await connection.append(ids(1));
      await space.wait(11 * MINUTE_MS);
      return refusalOf(await connection.append(ids(1)).finally(connection.close));
    },
  },
  /** Traffic keeps a stream alive, so each pause has a stream of its own. */
  quietBufferedStream: {
    rule: 'W40',
    hours: 1,
    async ask(space) {
      const pauses = [1, 6, 24, 72, 167].filter((hours) => hours <= space.waitHours);
      const streams = await Promise.all(pauses.map(() => streamOf(space, 'BUFFERED', ids(1))));
      for (const [index, hours] of pauses.entries()) {
        await space.wait((hours - (pauses[index - 1] ?? 0)) * HOUR_MS);
        const error = await space.flush(streams[index].stream, 0).then(
          () => undefined,
          (failure) => failure,
        );
        if (error) return `closed within ${hours} h: ${error.detail ?? unexpected(error)}`;
      }
      return `open after ${pauses.at(-1)} h`;
    },
  },
  bufferReportLag: {
    rule: 'P15',
    async ask(space) {
      const { table } = await streamOf(space, undefined, ids(1));
      const isReported = async () => (await space.google.tables.get(table.name)).streamingBuffer;
      return seconds(await timeUntil(space, isReported, 1000, 5 * MINUTE_MS));
    },
  },
  partitionListingLag: {
    rule: 'P8',
    async ask(space) {
      const table = await tableOfLoads(space, 1, DAILY);
      return seconds(
        await timeUntil(space, async () => (await partitionsOf(space, table)).length, 5000, 5 * MINUTE_MS),
      );
    },
  },
  /** A job that is killed leaves such a tail, and a follower waits for the buffer. */
  bufferOfAbandonedStream: {
    rule: 'P3',
    hours: 3,
    async ask(space) {
      const { table, stream } = await streamOf(space, 'BUFFERED', ids(2), [], DAILY);
      await space.flush(stream, 0);
      await space.wait(3 * HOUR_MS);
      const { streamingBuffer } = await space.google.tables.get(table.name);
      return `${streamingBuffer ? 'still reported' : 'gone'} after 3 h`;
    },
  },
  waitingRowsInSessions: {
    rule: 'P14',
    hours: 3,
    async ask(space) {
      const seen = new Date(space.google.context.clock.now()).toISOString().slice(0, 19);
      const settings = { timePartitioning: { type: 'HOUR', field: 'seen' } };
      const { table } = await streamOf(
        space,
        undefined,
        [{ id: 1, seen }],
        [{ name: 'seen', type: 'DATETIME' }],
        settings,
      );
      await untilUnpartitioned(space, table);
      return (await space.readBlocks(table, { rowRestriction: `seen = DATETIME '${seen}'` })).blocks.length
        ? 'seen'
        : 'missed';
    },
  },
  complexRestriction: {
    rule: 'R5',
    async ask(space) {
      const table = await tableOfLoads(space, 1);
      const verdicts = [];
      for (const [form, rowRestriction] of Object.entries(COMPLEX_RESTRICTIONS)) {
        const error = await space.readBlocks(table, { rowRestriction }).then(
          () => undefined,
          (failure) => failure,
        );
        verdicts.push(
          `${form}: ${error ? `${error.grpcStatus ?? unexpected(error)} (${error.detail.slice(0, 200)})` : 'accepted'}`,
        );
      }
      return verdicts.join('; ');
    },
  },
};
