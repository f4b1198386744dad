import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { startEmulator } from '../../src/emulator/index.js';
import {
  bigQueryBatchSink,
  bigQuerySink,
  bigQuerySource,
  fileSink,
  fileSource,
  fromIterable,
  pollingSource,
} from '../../src/index.js';
import { checkSink, checkSource } from '../../src/testing/index.js';
import { hurriedClock } from '../support/hurried-clock.js';
import { scratchDir } from '../support/scratch.js';
import { range } from '../support/sequences.js';

const schema = [{ name: 'id', type: 'INT64' }];
const rows = range(6).map((id) => ({ id }));
const keyOf = ({ id }) => Number(id);

describe('our connectors under the conformance checks', () => {
  let bigquery;
  let tables = 0;
  before(async () => (bigquery = await startEmulator()));
  after(() => bigquery.close());

  async function passes(options, crash = 'after batch 2') {
    expect((await checkSource({ rows, keyOf, settleMs: 5, ...options })).crashes).to.include(crash);
  }

  it('fromIterable', () => passes({ source: () => fromIterable(rows, { id: 'rows', batchSize: 2 }) }));

  for (const boundedness of ['bounded', 'continuous-unbounded']) {
    it(`pollingSource, ${boundedness}`, () => {
      const poll = (at = 0) => ({ rows: rows.slice(at, at + 2), cursor: at + 2 > 6 ? at : at + 2, hasMore: at < 4 });
      return passes({ source: () => pollingSource({ id: 'rows', boundedness, poll }) });
    });
  }

  for (const [name, text, options, crash] of [
    ['in.csv', 'id\n0\n1\nbad\n2\n3\n4\n5\n', { schema }, undefined],
    ['in.ndjson', rows.map((row) => `${JSON.stringify(row)}\n`).join(''), {}, 'after batch 2, with blocks'],
  ]) {
    it(`fileSource on ${name}`, () => {
      const path = join(scratchDir(), name);
      writeFileSync(path, text);
      return passes({ source: () => fileSource({ path, ...options, maxRecordsPerSplitFetch: 2 }) }, crash);
    });
  }

  it('bigQuerySource', async () => {
    await bigquery.createTable('shop.items', { schema });
    await bigquery.insert('shop.items', rows);
    const options = { ...bigquery.connection, table: 'shop.items', readDataFormat: 'AVRO', maxRecordsPerSplitFetch: 2 };
    await passes({ source: () => bigQuerySource(options) }, 'after batch 2, with blocks');
  });

  it('bigQuerySource, following partitions', async () => {
    const table = {
      schema: [...schema, { name: 'day', type: 'DATE' }],
      timePartitioning: { type: 'DAY', field: 'day' },
    };
    await bigquery.createTable('shop.days', table);
    await bigquery.insert(
      'shop.days',
      rows.map(({ id }) => ({ id, day: `2024-03-0${1 + (id % 2)}` })),
    );
    const options = { ...bigquery.connection, table: 'shop.days', boundedness: 'continuous-unbounded' };
    await passes({ source: () => bigQuerySource(options) });
  });

  for (const [name, make, options, crash] of [
    ['bigQuerySink, exactly once', bigQuerySink, { deliveryGuarantee: 'exactly-once' }, 'commit in checkpoint 2'],
    ['bigQuerySink, at least once', bigQuerySink, { deliveryGuarantee: 'at-least-once' }, 'write in checkpoint 2'],
    ['bigQueryBatchSink', bigQueryBatchSink, { saveMode: 'append' }, 'commit at the end of the input'],
    [
      'bigQueryBatchSink, on its target',
      bigQueryBatchSink,
      { saveMode: 'append', commitOnTarget: true },
      'commit at the end of the input',
    ],
  ]) {
    it(name, async () => {
      async function target() {
        const table = `shop.target${tables++}`;
        await bigquery.createTable(table, { schema });
        return { sink: () => make({ ...bigquery.connection, table, ...options }), read: () => bigquery.rows(table) };
      }
      const { crashes } = await checkSink({ rows, keyOf, target, clock: hurriedClock() });
      expect(crashes).to.include(`after ${crash}`);
    });
  }

  for (const [name, saveMode, crash] of [
    ['out.ndjson', 'error-if-exists', 'commit in checkpoint 2'],
    ['out.csv', 'append', 'commit in checkpoint 2'],
    ['out.json', 'overwrite', 'commit at the end of the input'],
  ]) {
    it(`fileSink on ${name}, with ${saveMode}`, async () => {
      function target() {
        const path = join(scratchDir(), name);
        async function read() {
          if (!existsSync(path)) return [];
          const text = readFileSync(path, 'utf8');
          return name.endsWith('.json') ? JSON.parse(text) : (text.match(/\d+/g) ?? []).map((id) => ({ id }));
        }
        return { sink: () => fileSink({ path, schema, saveMode }), read };
      }
      expect((await checkSink({ rows, keyOf, target })).crashes).to.include(`after ${crash}`);
    });
  }
});
