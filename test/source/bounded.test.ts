import { expect } from 'chai';
import { firstValueFrom, toArray } from 'rxjs';
import { bigQuerySource, fetchTableSchema, memoryCheckpoints, pipeline, Timestamp } from '../../src/index.js';
import { expectFailure } from '../support/failure.js';
import { failingAt, ledgerSink } from '../support/ledger.js';
import { collect, eventually, range } from '../support/sequences.js';
import { createItems, emulators, HOUR, ID, idsOf, readingJob, runUntil } from '../support/source-fixtures.js';

const table = 'shop.items';

describe('bigQuerySource on a table', () => {
  const start = emulators({ rowsPerStream: 100, rowsPerResponse: 20 });
  const read = (bigquery, options = {}) => collect(bigQuerySource({ ...bigquery.connection, table, ...options }));

  /** Commits the first `responses` responses of a single stream, and stops. */
  async function readPartly(bigquery, job, responses) {
    const held = bigquery.faults.hangNext('ReadRows', { skip: responses });
    await runUntil(job, () => held.reached.then(() => eventually(() => job.rows.length === responses * 20)));
  }

  it('gives every row of every stream once, as an async iterable and as an Observable', async () => {
    const bigquery = await start();
    await createItems(bigquery, 450);
    const source = bigQuerySource({ ...bigquery.connection, table });
    expect(idsOf(await collect(source))).to.eql(range(450));
    expect(idsOf(await firstValueFrom(source.rows$.pipe(toArray())))).to.eql(range(450));
    expect(bigquery.calls('ReadRows')).to.have.length(10);
  });

  it('keeps every digit, and gives equal rows in each format and compression (R13, R14, T24)', async () => {
    const bigquery = await start();
    const at = Timestamp.fromMicros(1709600523123456n);
    const row = {
      id: 9007199254740993n,
      limits: [-(2n ** 63n), 2n ** 63n - 1n],
      at,
      'unit price': '19.99',
      picos: '2024-03-05T01:02:03.123456789012Z',
      ship: { city: 'Oslo '.repeat(50), day: '2024-03-05' },
    };
    const ship = [
      { name: 'city', type: 'STRING' },
      { name: 'day', type: 'DATE' },
    ];
    const schema = [
      ID,
      { name: 'limits', type: 'INT64', mode: 'REPEATED' },
      { name: 'at', type: 'TIMESTAMP' },
      { name: 'unit price', type: 'NUMERIC' },
      { name: 'picos', type: 'TIMESTAMP', timestampPrecision: 12 },
      { name: 'ship', type: 'RECORD', fields: ship },
    ];
    await bigquery.createTable(table, { schema });
    await bigquery.insert(table, Array(30).fill(row));
    const lz4 = { responseCompressionCodec: 'RESPONSE_COMPRESSION_CODEC_LZ4' };
    const arrow = { readDataFormat: 'ARROW' };
    const codecs = ['LZ4_FRAME', 'ZSTD'].map((arrowCompressionCodec) => ({ ...arrow, arrowCompressionCodec }));
    for (const options of [{}, lz4, arrow, { ...arrow, ...lz4 }, ...codecs]) {
      const rows = await read(bigquery, { ...options, maxRecordsPerSplitFetch: 7 });
      expect(rows, JSON.stringify(options)).to.eql(Array(30).fill(row));
      expect(rows[29].at.micros).to.equal(at.micros);
    }
    const asked = bigquery.calls('CreateReadSession').map(({ request }) => request.readSession.readOptions);
    expect(asked[1].responseCompressionCodec).to.equal(lz4.responseCompressionCodec);
    expect(asked[5].arrowSerializationOptions.bufferCompression).to.equal('ZSTD');
  });

  it('matches columns by name, whatever their order and case (R4)', async () => {
    const bigquery = await start();
    const strings = (...names) => names.map((name) => ({ name, type: 'STRING' }));
    const schema = [...strings('a', 'b', 'c'), { name: 's', type: 'RECORD', fields: strings('x', 'y', 'z') }];
    await bigquery.createTable(table, { schema });
    await bigquery.insert(table, [{ a: 'A', b: 'B', c: 'C', s: { x: 'X', y: 'Y', z: 'Z' } }]);
    expect(await read(bigquery, { columnNames: ['b', 'a', 's.y', 's.x'] })).to.eql([
      { a: 'A', b: 'B', s: { x: 'X', y: 'Y' } },
    ]);
    expect(await read(bigquery, { columnNames: ['S.X', 's', 'A', 'a'] })).to.eql([
      { a: 'A', s: { x: 'X', y: 'Y', z: 'Z' } },
    ]);
    const error = await expectFailure(read(bigquery, { columnNames: ['s.xx'] }), 'BAD_OPTIONS');
    expect(error.message).to.include('no column "s.xx"').and.include('Did you mean "x"?');
    expect((await fetchTableSchema({ ...bigquery.connection, table })).map(({ name }) => name)).to.eql([
      'a',
      'b',
      'c',
      's',
    ]);
  });

  for (const emptyMatch of ['no-streams', 'empty-stream']) {
    it(`ends cleanly on an empty table, and on a filter that gives ${emptyMatch} (R3)`, async () => {
      const bigquery = await start({ answers: { emptyMatch } });
      await createItems(bigquery, 0);
      expect(await read(bigquery)).to.eql([]);
      await bigquery.insert(table, [{ id: 1 }, { id: 2 }]);
      expect(await read(bigquery, { rowRestriction: 'id > 2' })).to.eql([]);
      expect(idsOf(await read(bigquery, { rowRestriction: 'id > 1 -- the last' }))).to.eql([2]);
    });
  }

  it('reads a snapshot, in the location and at the cost of the projects named (R1, R7, W7)', async () => {
    const bigquery = await start();
    await createItems(bigquery, 3, { location: 'europe-north1' });
    const snapshotTimeInMillis = bigquery.clock.now();
    await bigquery.insert(table, [{ id: 3 }]);
    const trace = { traceApplicationName: 'billing', traceJobId: 'run7' };
    expect(idsOf(await read(bigquery, { snapshotTimeInMillis, parentProject: 'payer', ...trace }))).to.eql([0, 1, 2]);
    const [{ request }] = bigquery.calls('CreateReadSession');
    expect([request.parent, request.readSession.traceId]).to.eql(['projects/payer', 'bqstream:billing:run7']);
  });

  it('asks for the streams that the options say, and reads no more at once than readParallelism (R2)', async () => {
    const bigquery = await start();
    await createItems(bigquery, 600);
    const held = bigquery.faults.hangNext('ReadRows', { times: 2 });
    const reading = read(bigquery, {
      maxStreamCount: 5,
      preferredMinParallelism: 3,
      readParallelism: 2,
      bqChannelPoolSize: 2,
    });
    await eventually(() => bigquery.faults.pending === 0);
    expect(bigquery.connections()).to.include({ reads: 2, grpc: 2 });
    held.release();
    expect(await reading).to.have.length(600);
    expect(bigquery.calls('CreateReadSession')[0].request).to.include({
      maxStreamCount: 5,
      preferredMinStreamCount: 3,
    });
  });

  for (const [fault, place] of Object.entries({
    fails: (faults, options) => faults.failNext('ReadRows', 'INTERNAL', { ...options, message: 'Received RST_STREAM' }),
    'is throttled': (faults, options) =>
      faults.failNext('ReadRows', 'RESOURCE_EXHAUSTED', { ...options, retryDelayMs: 9000 }),
    'loses its connection': (faults, options) => faults.dropNext('ReadRows', options),
    'goes silent': (faults, options) => faults.hangNext('ReadRows', options),
  })) {
    it(`resumes at its offset when the last of six streams ${fault} (R10, R18)`, async () => {
      const bigquery = await start();
      await createItems(bigquery, 600);
      place(bigquery.faults, { skip: 29 });
      const job = readingJob(bigquery, {
        table,
        readParallelism: 3,
        readTimeoutMs: fault === 'goes silent' ? 500 : 60_000,
      });
      await job.run();
      expect(idsOf(job.rows)).to.eql(range(600));
      expect(bigquery.faults.pending).to.equal(0);
      expect(job.metrics()).to.include({ bigQueryRowsRead: 600, estimatedRows: 600 });
      for (const name of ['callsRetried', 'bigQueryBytesRead', 'scanTimeMs', 'parseTimeMs']) {
        expect(job.metrics()[name], name).to.be.above(0);
      }
    });
  }

  it('fails in bounded time when a stream stays silent, but not while it makes progress', async () => {
    const bigquery = await start();
    await createItems(bigquery, 100);
    let responses = 0;
    bigquery.faults.failNext('ReadRows', 'UNAVAILABLE', { times: Infinity, match: () => responses++ % 3 === 2 });
    const options = { table, httpMaxRetry: 2 };
    expect((await readingJob(bigquery, options).run()).rowsWritten).to.equal(100);
    bigquery.faults.clear();
    bigquery.faults.hangNext('ReadRows', { times: Infinity });
    const error = await expectFailure(
      readingJob(bigquery, { ...options, readTimeoutMs: 30 }).run(),
      'SERVICE_UNAVAILABLE',
    );
    expect(error.message).to.include('shop.items').and.include('readTimeoutMs');
  });

  it('asks again for a session that does not open within createReadSessionTimeoutInSeconds', async () => {
    const bigquery = await start();
    await createItems(bigquery, 3);
    bigquery.faults.hangNext('CreateReadSession', { times: Infinity });
    const job = readingJob(bigquery, { table, createReadSessionTimeoutInSeconds: 0.05, httpMaxRetry: 1 });
    expect((await expectFailure(job.run(), 'SERVICE_UNAVAILABLE')).message).to.include('within 50 ms');
    expect(job.metrics().callsRetried).to.equal(1);
  });

  it('resumes inside a block, and keeps the limit exact across streams and crashes', async () => {
    const bigquery = await start();
    await createItems(bigquery, 600);
    const sizes = new Set();
    let crash = () => undefined;
    const write = async (batch) => {
      sizes.add(batch.length);
      // Slow enough for a checkpoint to follow each batch.
      await new Promise((resolve) => setTimeout(resolve, 3));
      crash();
    };
    const job = readingJob(bigquery, { table, limit: 333, maxRecordsPerSplitFetch: 7 }, { write });
    for (const nth of [9, 14]) {
      crash = failingAt(nth);
      await expectFailure(job.run({ checkpointIntervalMs: 1 }));
    }
    await job.run();
    expect(new Set(idsOf(job.rows)).size).to.equal(333);
    expect(job.rows).to.have.length(333);
    expect(Math.max(...sizes)).to.equal(7);
    expect(bigquery.calls('CreateReadSession')).to.have.length(1);
    expect(bigquery.calls('ReadRows').some(({ request }) => Number(request.offset ?? 0) % 20 !== 0)).to.equal(true);
  });

  it('names the expiry when a session with committed rows has expired, and rereads if told to (R8, R9)', async () => {
    const bigquery = await start();
    await createItems(bigquery, 100);
    const job = readingJob(bigquery, { table });
    await readPartly(bigquery, job, 2);
    bigquery.clock.advance(7 * HOUR);
    const error = await expectFailure(job.run({ restartStrategy: { type: 'exponential-delay' } }), 'SESSION_EXPIRED');
    expect(error.message).to.include('expired after 40 rows').and.include('reread');
    expect(job.events.filter(({ type }) => type === 'restart')).to.eql([]);

    await job.run({}, { onSessionExpired: 'reread' });
    expect(job.rows.map(({ id }) => Number(id))).to.eql([...range(40), ...range(100)]);
    expect(job.warnings.join()).to.include('repeats up to 40 rows');
  });

  it('opens a new session when the expired one has no committed rows', async () => {
    const bigquery = await start();
    await createItems(bigquery, 100);
    const job = readingJob(bigquery, { table });
    await readPartly(bigquery, job, 0);
    expect((await job.checkpoints.peek()).source.splits).to.have.length(1);
    bigquery.clock.advance(7 * HOUR);
    await job.run();
    expect(idsOf(job.rows)).to.eql(range(100));
  });

  it('restarts into a new session when the old one expires under a running job', async () => {
    const bigquery = await start();
    await createItems(bigquery, 100);
    const job = readingJob(bigquery, { table });
    const held = bigquery.faults.hangNext('ReadRows', { skip: 1 });
    const running = job.run({ checkpointIntervalMs: 1e9, restartStrategy: { type: 'exponential-delay' } });
    await held.reached;
    bigquery.clock.advance(7 * HOUR);
    held.release();
    expect((await running).restarts).to.equal(1);
    expect(idsOf(job.rows)).to.eql(range(100));
  });

  it('lets idle readers take over halves of a slow stream, through a crash (R16)', async () => {
    const bigquery = await start({ rowsPerStream: 10_000 });
    await createItems(bigquery, 1000);
    const job = readingJob(bigquery, { table, slowStreamMs: 0 }, { write: failingAt(25) });
    await expectFailure(job.run({ checkpointIntervalMs: 1 }));
    expect(job.metrics().streamsSplit).to.be.at.least(2);
    await job.run();
    expect(idsOf(job.rows)).to.eql(range(1000));
  });

  for (const [reason, method, options] of [
    ['its first half ends before the current offset (R10)', 'ReadRows', { match: ({ request }) => request.offset > 0 }],
    ['it cannot be split', 'SplitReadStream', {}],
  ]) {
    it(`keeps a slow stream whole when ${reason}`, async () => {
      const bigquery = await start();
      await createItems(bigquery, 100);
      bigquery.faults.failNext(method, 'FAILED_PRECONDITION', {
        ...options,
        message: 'offset 20 has not been allocated yet',
      });
      const job = readingJob(bigquery, { table, slowStreamMs: 0 });
      await job.run();
      expect(idsOf(job.rows)).to.eql(range(100));
      expect([bigquery.faults.pending, job.metrics().streamsSplit]).to.eql([0, undefined]);
    });
  }

  it('hands Avro bytes to a sink that takes them, in pieces that a checkpoint can fall between', async () => {
    const bigquery = await start();
    await createItems(bigquery, 50);
    const blocks = [];
    const { sink, rows } = ledgerSink();
    async function createWriter(context) {
      const writer = await sink.createWriter(context);
      const writeBlock = (block) => (blocks.push(block.rowCount), writer.write(block.decode()));
      return { ...writer, writeBlock };
    }
    const source = bigQuerySource({ ...bigquery.connection, table, maxRecordsPerSplitFetch: 15 });
    await pipeline(source)
      .to({ ...sink, createWriter })
      .run({ checkpoints: memoryCheckpoints() });
    expect([blocks, idsOf(rows)]).to.eql([[15, 5, 15, 5, 10], range(50)]);
  });

  it('gives Arrow record batches, cut at the limit', async () => {
    const bigquery = await start();
    await createItems(bigquery, 100);
    const source = bigQuerySource({ ...bigquery.connection, table, limit: 38, maxRecordsPerSplitFetch: 15 });
    const batches = await collect(source.recordBatches());
    expect(batches.map(({ numRows }) => numRows)).to.eql([15, 5, 15, 3]);
    expect(batches.flatMap((batch) => [...batch.getChild('id')].map(Number))).to.eql(range(38));
  });

  it('reads key-value records as a Map and INT64 as numbers on request, and never rounds one', async () => {
    const bigquery = await start();
    const fields = [
      { name: 'key', type: 'STRING' },
      { name: 'value', type: 'INT64' },
    ];
    await bigquery.createTable(table, { schema: [{ name: 'tags', type: 'RECORD', mode: 'REPEATED', fields }] });
    await bigquery.insert(table, [{ tags: [{ key: 'a', value: 1 }] }]);
    expect(await read(bigquery, { keyValueRecords: 'map', int64: 'number' })).to.eql([{ tags: new Map([['a', 1]]) }]);
    await bigquery.insert(table, [{ tags: [{ key: 'a', value: 2n ** 53n + 1n }] }]);
    expect((await expectFailure(read(bigquery, { int64: 'number' }), 'BAD_ROW')).message).to.include('shop.items');
  });

  it('counts without reading rows, by a query that names no column', async () => {
    const bigquery = await start();
    await createItems(bigquery, 50);
    const count = (options) => bigQuerySource({ ...bigquery.connection, table, ...options }).count();
    expect([await count(), await count({ limit: 7 })]).to.eql([50, 7]);
    const queries = bigquery.calls('jobs.insert').map(({ request }) => request.configuration.query.query);
    expect(queries.map((query) => /^SELECT COUNT\(\*\) AS n FROM \S+ AS \S+$/.test(query))).to.eql([true, true]);
    const snapshotTimeInMillis = bigquery.clock.now();
    bigquery.streamingBuffer.hold();
    await bigquery.insert(table, [{ id: 50 }], { streamed: true });
    expect([await count(), await count({ rowRestriction: 'id > 47' }), await count({ snapshotTimeInMillis })]).to.eql([
      51, 3, 50,
    ]);
    expect(bigquery.calls('CreateReadSession')).to.eql([]);
  });

  it('closes its connections when the consumer stops early', async () => {
    const bigquery = await start();
    await createItems(bigquery, 600);
    bigquery.faults.hangNext('ReadRows', { skip: 1, times: Infinity });
    for await (const row of bigQuerySource({ ...bigquery.connection, table })) if (row) break;
    await eventually(() => Object.values(bigquery.connections()).every((count) => count === 0));
  });

  it('names a missing table and a missing permission, and does not retry them', async () => {
    const bigquery = await start();
    expect((await expectFailure(read(bigquery), 'TABLE_NOT_FOUND')).message).to.include('local-project.shop.items');
    await createItems(bigquery, 1);
    bigquery.permissions.deny('bigquery.readsessions.create');
    expect((await expectFailure(read(bigquery), 'PERMISSION_DENIED')).message).to.include('bqstream check');
    expect(bigquery.calls('CreateReadSession')).to.have.length(1);
  });
});
