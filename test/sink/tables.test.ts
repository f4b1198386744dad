import { expect } from 'chai';
import { avroSerializer, bigQuerySource, memoryCheckpoints } from '../../src/index.js';
import { bigQuerySink } from '../../src/sink/index.js';
import { expectFailure } from '../support/failure.js';
import { hurriedClock } from '../support/hurried-clock.js';
import { eventually, range } from '../support/sequences.js';
import { attempt, closeAfterEach, emulator, ID_SCHEMA, idRows, idsIn, run } from '../support/sink-harness.js';

describe("the streaming sink's table", () => {
  closeAfterEach();
  let bigquery;
  const sink = (options = {}) =>
    bigQuerySink({ ...bigquery.connection, table: 'shop.orders', deliveryGuarantee: 'exactly-once', ...options });
  const creating = (options = {}) => sink({ enableTableCreation: true, schema: ID_SCHEMA, ...options });

  beforeEach(async () => {
    bigquery = await emulator();
  });

  it('is created with its dataset and layout, also by several at once', async () => {
    const schema = [...ID_SCHEMA, { name: 'paidAt', type: 'TIMESTAMP' }, { name: 'total', type: 'BIGNUMERIC' }];
    const layout = {
      region: 'europe-north1',
      partitionField: 'paidat',
      partitionType: 'MONTH',
      partitionExpirationMillis: 9e9,
      clusteredFields: ['id'],
      bigQueryTableLabel: { team: 'sales' },
      destinationTableKmsKeyName: 'projects/p/locations/europe-north1/keyRings/r/cryptoKeys/k',
      bigNumericDefaultPrecision: 40,
      bigNumericDefaultScale: 4,
    };
    await Promise.all(range(3).map((id) => run([{ id }], creating({ schema, ...layout }))));
    const table = await bigquery.table('shop.orders');
    expect(table).to.deep.include({
      location: 'europe-north1',
      timePartitioning: { type: 'MONTH', field: 'paidAt', expirationMs: '9000000000' },
      clustering: { fields: ['id'] },
      labels: { team: 'sales' },
      encryptionConfiguration: { kmsKeyName: layout.destinationTableKmsKeyName },
    });
    expect(table.schema.fields[2]).to.include({ precision: '40', scale: '4' });
    expect(await idsIn(bigquery)).to.eql([0, 1, 2]);
  });

  it("takes the source's schema or the serializer's, and fails at the start with neither", async () => {
    await expectFailure(run(idRows(1), creating({ schema: undefined })), 'BAD_OPTIONS');
    const serializer = avroSerializer({ type: 'record', name: 'Order', fields: [{ name: 'id', type: 'long' }] });
    await run(idRows(3), creating({ schema: undefined, serializer }));
    await run(
      bigQuerySource({ ...bigquery.connection, table: 'shop.orders' }),
      creating({ table: 'shop.copy', schema: undefined }),
    );
    expect((await bigquery.table('shop.copy')).schema.fields).to.eql([
      { name: 'id', type: 'INTEGER', mode: 'REQUIRED' },
    ]);
    expect(await idsIn(bigquery, 'shop.copy')).to.eql([0, 1, 2]);
  });

  it("rejects a value for which the user's serializer throws", async () => {
    const job = await attempt(creating({ serializer: { toRow: (text) => ({ id: BigInt(text) }) } }));
    await job.write(['1', 'two', '3']);
    await job.checkpoint();
    expect(await idsIn(bigquery)).to.eql([1, 3]);
    expect(job.rejected.map(({ row }) => row)).to.eql(['two']);
  });

  for (const status of ['NOT_FOUND', 'PERMISSION_DENIED']) {
    for (const deliveryGuarantee of ['at-least-once', 'exactly-once']) {
      it(`may answer ${status} at first to an ${deliveryGuarantee} job (W32)`, async () => {
        for (const method of ['CreateWriteStream', 'AppendRows', 'FlushRows'])
          bigquery.faults.failNext(method, status, { times: 3 });
        await run(idRows(5), creating({ deliveryGuarantee }));
        expect(await idsIn(bigquery)).to.eql(range(5));
      });
    }

    it(`is named when it keeps answering ${status}`, async () => {
      bigquery.faults.failNext('CreateWriteStream', status, { times: Infinity });
      const error = await expectFailure(
        run(idRows(5), creating()),
        status === 'NOT_FOUND' ? 'TABLE_NOT_FOUND' : status,
      );
      expect(error.message).to.contain('local-project.shop.orders');
      expect(error.retryable).to.equal(false);
    });
  }

  it('must exist unless it may be created', async () => {
    const error = await expectFailure(run(idRows(1), sink()), 'TABLE_NOT_FOUND');
    expect(error.message).to.contain('local-project.shop.orders').and.contain('enableTableCreation');
  });

  it('cannot be dropped or replaced under a checkpoint, or under a running job', async () => {
    const checkpoints = memoryCheckpoints();
    await run(idRows(3), creating(), { checkpoints });
    const running = await attempt(creating({ deliveryGuarantee: 'at-least-once' }));
    await bigquery.dropTable('shop.orders');
    await expectFailure(run(idRows(3), creating(), { checkpoints }), 'TABLE_REPLACED');
    await expectFailure(running.write(idRows(1)).then(running.prepare), 'TABLE_REPLACED');
    bigquery.clock.advance(1000);
    await bigquery.createTable('shop.orders', { schema: ID_SCHEMA });
    await expectFailure(run(idRows(3), creating(), { checkpoints }), 'TABLE_REPLACED');
    await run(idRows(3), creating(), { checkpoints, fresh: true });
    expect(await idsIn(bigquery)).to.eql([0, 1, 2]);
  });

  it('caps the writers at 128 outside US and EU (W44)', async () => {
    const error = await expectFailure(run([], creating({ region: 'asia-east1', sinkParallelism: 129 })), 'BAD_OPTIONS');
    expect(error.message).to.contain('at most 128');
    await run([], creating({ region: 'EU', sinkParallelism: 512 }));
  });

  it('is refused before the first row if the input cannot fit it', async () => {
    await bigquery.createTable('shop.orders', {
      schema: [
        { name: 'id', type: 'INT64', mode: 'REQUIRED' },
        { name: 'day', type: 'DATE' },
      ],
    });
    const schema = [
      { name: 'day', type: 'BOOL' },
      { name: 'city', type: 'STRING' },
    ];
    const { message } = await expectFailure(attempt(sink(), { sourceSchema: schema }), 'SCHEMA_MISMATCH');
    expect(message)
      .to.contain('"day" is BOOL in the input and DATE')
      .and.contain('no column "city"')
      .and.contain('REQUIRED column "id"');
    await expectFailure(attempt(sink({ schema, onBadRow: 'skip' })), 'SCHEMA_MISMATCH');
  });

  it('may have a flexible name, or be one partition (P10, W34)', async () => {
    await run(idRows(2), creating({ table: 'shop.Tromsø ordre-1' }));
    expect(await idsIn(bigquery, 'shop.Tromsø ordre-1')).to.eql([0, 1]);
    const yesterday = new Date(Date.now() - 86_400_000).toISOString().slice(0, 10).replaceAll('-', '');
    await run(idRows(2), creating({ table: `shop.orders$${yesterday}`, partitionType: 'DAY' }));
    expect(await idsIn(bigquery)).to.eql([0, 1]);
  });

  describe('as a function of the row', () => {
    const table = ({ id }) => `shop.t${id % 12}`;
    async function expectSpread(count) {
      for (const n of range(12))
        expect(await idsIn(bigquery, `shop.t${n}`)).to.eql(range(count).filter((id) => id % 12 === n));
    }

    it('gets one stream, whatever the number of writers', async () => {
      await run(idRows(240), creating({ table, sinkParallelism: 3, schema: () => ID_SCHEMA }));
      await expectSpread(240);
      expect(bigquery.calls('CreateWriteStream')).to.have.length(12);
    });

    it('shares one connection at least once, outside the US too (W7, W28)', async () => {
      await run(idRows(240), creating({ table, deliveryGuarantee: 'at-least-once', region: 'europe-north1' }));
      await expectSpread(240);
      expect(new Set(bigquery.calls('AppendRows').map(({ request }) => request.connection)).size).to.equal(1);
    });

    it('is closed to keep within maxOpenTables and maxInFlightBytes, and still committed', async () => {
      const job = await attempt(creating({ table, maxOpenTables: 8, maxInFlightBytes: 1024 }));
      await job.write(idRows(1200));
      await job.write(idRows(1200, 1200));
      expect(job.metrics.values().openTables).to.equal(8);
      await job.checkpoint();
      await expectSpread(2400);
    });

    it('gets full requests while the writer is held back', async () => {
      const job = await attempt(creating({ table, maxInFlightBytes: 24_000 }));
      for (const batch of range(200)) await job.write(idRows(60, batch * 60));
      await job.checkpoint();
      expect(bigquery.calls('AppendRows').length).to.be.below(100);
      await expectSpread(12_000);
    });

    it('is closed once it has been idle', async () => {
      const job = await attempt(creating({ table }), { clock: hurriedClock(bigquery.clock) });
      await job.write(idRows(3));
      await job.checkpoint();
      bigquery.clock.advance(400_000);
      await job.write([{ id: 12 }]);
      bigquery.clock.advance(250_000);
      await job.checkpoint();
      expect(job.metrics.values().openTables).to.equal(1);
      await eventually(() => bigquery.connections().appends <= 1);
    });

    it('cannot be replaced under prepared rows without a word', async () => {
      const job = await attempt(creating({ table }));
      const prepared = await job.write(idRows(2)).then(job.prepare);
      await bigquery.dropTable('shop.t1');
      await bigquery.createTable('shop.t1', { schema: ID_SCHEMA });
      expect((await expectFailure(job.commit(prepared), 'COMMIT_LOST')).message).to.contain('shop.t1');
    });

    it('rejects a row that names none', async () => {
      const names = ['shop.t0', 'shop.t0`; DROP', undefined];
      const job = await attempt(creating({ table: ({ id }) => names[id] }));
      await job.write([...idRows(3), null], (row) => ({ source: 'input', row }));
      await job.checkpoint();
      expect(job.rejected.map(({ origin }) => origin.row)).to.eql([1, 2, 3]);
      expect(await idsIn(bigquery, 'shop.t0')).to.eql([0]);
    });
  });
});
