import { expect } from 'chai';
import { expectFailure } from '../../support/failure.js';
import { range } from '../../support/sequences.js';
import {
  DAY,
  emulators,
  EVERY_TYPE,
  EVERY_TYPE_ROWS,
  HOUR,
  ID_NAME,
  idName,
  withIds,
} from '../../support/emulator-fixtures.js';

const PARTITIONS = 'SELECT partition_id, total_rows FROM d.INFORMATION_SCHEMA.PARTITIONS ORDER BY 1';

describe("the emulator's tables", () => {
  const start = emulators();
  const partitionsOf = async (bigquery) =>
    (await bigquery.query(PARTITIONS)).map((row) => `${row.partition_id}:${row.total_rows}`);

  it('keeps every type to its limits', async () => {
    const { bigquery } = await start({}, { schema: EVERY_TYPE });
    await bigquery.insert('d.t', EVERY_TYPE_ROWS);
    expect(await bigquery.rows('d.t')).to.eql(EVERY_TYPE_ROWS);
  });

  it('inserts all rows or none, and names the bad one', async () => {
    const { bigquery, ids } = await start();
    const error = await expectFailure(bigquery.insert('d.t', [...withIds(range(9000)), { id: 'abc' }]), 'BAD_ROW');
    expect(error.message).to.include('row 9001').and.include('id');
    await expectFailure(bigquery.rows('d.missing'), 'TABLE_NOT_FOUND');
    expect(await ids()).to.eql([]);
  });

  it("serves Google's client: create, insert, page through, and delete (P1, T25)", async () => {
    const { client } = await start({}, null);
    const [dataset] = await client.createDataset('shop', { location: 'EU' });
    const [table] = await dataset.createTable('my orders-ü', { schema: 'id:INT64,at:TIMESTAMP' });
    await table.insert(range(5).map((id) => ({ id, at: new Date(id * 1001) })));
    const [page, next] = await table.getRows({ maxResults: 3, autoPaginate: false });
    const [rest] = await table.getRows(next);
    expect([...page, ...rest].map(({ id, at }) => [id, Date.parse(at.value)])).to.eql(
      range(5).map((id) => [id, id * 1001]),
    );
    expect((await table.getMetadata())[0]).to.include({ type: 'TABLE', location: 'EU', numRows: '5' });
    expect((await dataset.getTables())[0].map(({ id }) => id)).to.eql(['my orders-ü']);
    expect((await expectFailure(dataset.delete())).errors[0].reason).to.equal('resourceInUse');
    await dataset.delete({ force: true });
    expect((await client.getDatasets())[0]).to.eql([]);
  });

  it('answers in the documented error form, with or without the path prefix (J1, J2, N2)', async () => {
    const { rest } = await start();
    const { error } = await rest('GET', '/projects/local-project/datasets/d/tables/x');
    const message = 'Not found: Table local-project:d.x';
    expect(error).to.eql({
      code: 404,
      message,
      errors: [{ message, domain: 'global', reason: 'notFound' }],
      status: 'NOT_FOUND',
    });
    expect(await rest('POST', 'datasets/d/tables', { tableReference: { tableId: 't' } })).to.include({
      http: 409,
      reason: 'duplicate',
    });
    expect((await rest('DELETE', 'datasets/d/tables/t', undefined, { origin: 'https://example.com' })).http).to.equal(
      403,
    );
    expect(await rest('POST', 'datasets', '{')).to.include({ http: 400, reason: 'parseError' });
    expect((await rest('GET', 'datasets/d/models')).error.message).to.include(
      'does not implement GET /projects/local-project/datasets/d/models',
    );
  });

  for (const [problem, table] of Object.entries({
    'cannot contain': { tableReference: { tableId: 'a/b' } },
    _PARTITION: { schema: { fields: [{ name: '_partition_x', type: 'STRING' }] } },
    'cannot be found': { timePartitioning: { field: 'x' } },
    'can only be of type': {
      schema: { fields: [{ name: 'x', type: 'DATE' }] },
      timePartitioning: { type: 'HOUR', field: 'x' },
    },
    labels: { labels: { Upper: 'x' } },
    externalDataConfiguration: { externalDataConfiguration: {} },
    'legacy SQL': { view: { query: 'SELECT 1' } },
  })) {
    it(`refuses a table: ${problem} (P2, P10, P11)`, async () => {
      const { rest } = await start();
      const { http, error } = await rest('POST', 'datasets/d/tables', { tableReference: { tableId: 'u' }, ...table });
      expect([http, error.message.toLowerCase().includes(problem.toLowerCase())], error.message).to.eql([400, true]);
    });
  }

  it('lets a schema only grow, under its etag and five times in ten seconds (P12)', async () => {
    const { bigquery, rest } = await start();
    const patch = (fields, headers?) => rest('PATCH', 'datasets/d/tables/t', { schema: { fields } }, headers);
    const { etag } = await rest('GET', 'datasets/d/tables/t');
    expect((await patch([...ID_NAME, { name: 'x', type: 'BOOL', mode: 'REQUIRED' }])).http).to.equal(400);
    expect((await patch([ID_NAME[0]])).http).to.equal(400);
    expect((await patch([{ name: 'id', type: 'STRING' }, ID_NAME[1]])).http).to.equal(400);
    expect((await patch(ID_NAME, { 'if-match': etag })).http).to.equal(200);
    expect((await patch(ID_NAME, { 'if-match': etag })).http).to.equal(412);
    for (let update = 2; update <= 5; update++) await patch(ID_NAME);
    const wider = [...ID_NAME, { name: 'x', type: 'BOOL' }];
    expect(await patch(wider)).to.include({ http: 403, reason: 'rateLimitExceeded' });
    expect((await bigquery.table('d.t')).schema.fields).to.have.length(2);
    bigquery.clock.advance(10_000);
    expect((await patch(wider)).http).to.equal(200);
  });

  it('keeps every digit in insertAll, and stops or skips at a bad row', async () => {
    const { bigquery, rest } = await start();
    const rows = '[{"json": {"ID": 9007199254740993}}, {"json": {"extra": 1}}]';
    const { insertErrors } = await rest('POST', 'datasets/d/tables/t/insertAll', `{"rows": ${rows}}`);
    expect(insertErrors.map(({ errors: [{ reason, location }] }) => reason + location)).to.eql([
      'stopped',
      'invalidextra',
    ]);
    await rest('POST', 'datasets/d/tables/t/insertAll', `{"rows": ${rows}, "skipInvalidRows": true}`);
    expect(await bigquery.rows('d.t')).to.eql([{ id: 9007199254740993n, name: null }]);
  });

  it('puts rows in the partitions of P4', async () => {
    const hourly = await start(
      {},
      { schema: [{ name: 'at', type: 'TIMESTAMP' }], timePartitioning: { type: 'HOUR', field: 'at' } },
    );
    await hourly.bigquery.insert(
      'd.t',
      [null, '1950-01-01 00:00:00', '2024-03-05 01:59:59', '2024-03-05 01:00:00'].map((at) => ({ at })),
    );
    expect(await partitionsOf(hourly.bigquery)).to.eql(['2024030501:2', '__NULL__:1', '__UNPARTITIONED__:1']);
    const { bigquery, rest, ids } = await start(
      {},
      { schema: ID_NAME, rangePartitioning: { field: 'id', range: { start: '-10', end: '100', interval: '20' } } },
    );
    await bigquery.insert('d.t', withIds(-1, 9, 10, 100));
    expect(await partitionsOf(bigquery)).to.eql(['-10:2', '10:1', '__UNPARTITIONED__:1']);
    await rest('DELETE', 'datasets/d/tables/t$-10');
    expect(await ids()).to.eql([10, 100]);
  });

  it('holds streamed rows in the buffer, outside numRows and their partition (P1, P3, P5, P7)', async () => {
    const { bigquery, api, defaultStream } = await start(
      { startTime: Date.UTC(2030, 0, 1) },
      { schema: ID_NAME, timePartitioning: { type: 'DAY' } },
    );
    bigquery.streamingBuffer.hold();
    const before = bigquery.clock.now();
    await api.connect(defaultStream, idName).append(withIds(1, 2));
    bigquery.clock.advance(2 * DAY);
    const { numRows, streamingBuffer } = await bigquery.table('d.t');
    expect([numRows, streamingBuffer.estimatedRows]).to.eql(['0', '2']);
    expect(Number(streamingBuffer.oldestEntryTime)).to.be.within(before, before + HOUR);
    expect(await partitionsOf(bigquery)).to.eql(['__STREAMING_UNPARTITIONED__:2']);
    expect(await bigquery.query('SELECT id FROM d.t WHERE _PARTITIONTIME IS NULL')).to.have.length(2);
    bigquery.streamingBuffer.release();
    expect(await bigquery.table('d.t'))
      .to.include({ numRows: '2' })
      .and.not.to.have.property('streamingBuffer');
    expect(await partitionsOf(bigquery)).to.eql(['20300101:2']);
  });

  it('can let the buffer and the partition view lag by a set time (P5, P8)', async () => {
    const { bigquery } = await start(
      { streamingBufferMs: HOUR, partitionMetadataDelayMs: HOUR },
      { schema: ID_NAME, timePartitioning: { type: 'YEAR' } },
    );
    await bigquery.insert('d.t$2020', withIds(1), { streamed: true });
    const seen = [];
    for (let hour = 0; hour < 3; hour++, bigquery.clock.advance(HOUR + 1)) seen.push(await partitionsOf(bigquery));
    expect(seen).to.eql([[], ['__STREAMING_UNPARTITIONED__:1'], ['2020:1']]);
  });

  it('expires partitions and tables', async () => {
    const startTime = Date.UTC(2030, 0, 3);
    const table = {
      schema: ID_NAME,
      timePartitioning: { type: 'DAY', expirationMs: String(DAY) },
      expirationTime: String(startTime + 5 * DAY),
    };
    const { bigquery, ids } = await start({ startTime }, table);
    for (const day of [1, 2, 3]) await bigquery.insert(`d.t$2030010${day}`, withIds(day));
    expect(await ids()).to.eql([2, 3]);
    bigquery.clock.advance(5 * DAY);
    expect(await bigquery.tables('d')).to.eql([]);
  });

  it('gives a table that is made again another creation time', async () => {
    const { bigquery } = await start();
    const times = new Set();
    for (let round = 0; round < 20; round++) {
      times.add((await bigquery.table('d.t')).creationTime);
      await bigquery.dropTable('d.t');
      await bigquery.createTable('d.t');
    }
    expect(times.size).to.equal(20);
  });
});
