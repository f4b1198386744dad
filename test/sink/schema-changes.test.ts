import { expect } from 'chai';
import { bigQuerySink } from '../../src/sink/index.js';
import { expectFailure } from '../support/failure.js';
import { hurriedClock } from '../support/hurried-clock.js';
import { range } from '../support/sequences.js';
import { attempt, closeAfterEach, emulator, ID_SCHEMA, idsIn, run } from '../support/sink-harness.js';

for (const deliveryGuarantee of ['at-least-once', 'exactly-once']) {
  describe(`schema changes, ${deliveryGuarantee}`, () => {
    closeAfterEach();
    let bigquery;
    const sink = (options = {}) =>
      bigQuerySink({ ...bigquery.connection, table: 'shop.orders', deliveryGuarantee, ...options });
    const fields = async () => (await bigquery.table('shop.orders')).schema.fields;
    const rows = async () => (await bigquery.rows('shop.orders')).sort((a, b) => Number(a.id - b.id));
    /** Its pauses move the emulator's clock, so that a change gets time to reach the Write API. */
    const clock = {
      ...hurriedClock(),
      now: () => bigquery.clock.now(),
      sleep: async (ms) => bigquery.clock.advance(ms),
    };

    async function start(schema, options = {}) {
      bigquery = await emulator({ schemaUpdateDelayMs: 35_000 });
      await bigquery.createTable('shop.orders', { schema });
      return attempt(sink(options), { clock });
    }

    it('picks up a new column without a restart (W29, W30)', async () => {
      const job = await start(ID_SCHEMA);
      await job.write([{ id: 1 }]);
      await job.checkpoint();
      await bigquery.updateTable('shop.orders', {
        schema: { fields: [...ID_SCHEMA, { name: 'city', type: 'STRING' }] },
      });
      await job.write([{ id: 2, city: 'Oslo' }]);
      await job.checkpoint();
      expect(await rows()).to.eql([
        { id: 1n, city: null },
        { id: 2n, city: 'Oslo' },
      ]);
    });

    it('stops dropping an ignored key once the service announces its column (W30)', async () => {
      const job = await start(ID_SCHEMA, { ignoreUnknownValues: true });
      await job.write([{ id: 1, city: 'Oslo' }]).then(job.checkpoint);
      await bigquery.updateTable('shop.orders', {
        schema: { fields: [...ID_SCHEMA, { name: 'city', type: 'STRING' }] },
      });
      bigquery.clock.advance(40_000);
      for (const id of [2, 3]) await job.write([{ id, city: 'Oslo' }]).then(job.checkpoint);
      expect((await rows()).at(-1)).to.eql({ id: 3n, city: 'Oslo' });
    });

    it('does not ask for the schema again for each bad row', async () => {
      const job = await start(ID_SCHEMA);
      const before = bigquery.calls('tables.get').length;
      for (const id of range(20))
        await job.write([
          { id, extra: 1 },
          { id, extra: 2 },
        ]);
      expect(job.rejected).to.have.length(40);
      expect(bigquery.calls('tables.get').length - before).to.equal(1);
    });

    it('adds columns as NULLABLE, nested ones too, in one update', async () => {
      const shipTo = { name: 'shipTo', type: 'RECORD', fields: [{ name: 'zip', type: 'STRING', description: 'kept' }] };
      const job = await start([...ID_SCHEMA, shipTo], { allowFieldAddition: true });
      await job.write([
        { id: 1, later: null, tags: [] },
        { id: 2, score: 7 },
        { id: 3, shipTo: { zip: '0150', floor: 3n }, score: 7.5, lines: [{ sku: 'a' }, { at: new Date(0) }] },
        { id: 'bad', never: true },
      ]);
      await job.checkpoint();
      const spell = (list) =>
        list
          .map(({ name, type, mode = 'NULLABLE', fields }) => `${name} ${fields ? `(${spell(fields)})` : type} ${mode}`)
          .join(', ');
      expect(spell((await fields()).slice(1))).to.equal(
        'shipTo (zip STRING NULLABLE, floor INTEGER NULLABLE) NULLABLE, score FLOAT NULLABLE, lines (sku STRING NULLABLE, at TIMESTAMP NULLABLE) REPEATED',
      );
      expect((await fields())[1].fields[0].description).to.equal('kept');
      expect((await rows()).map(({ score, shipTo }) => [score, shipTo?.floor])).to.eql([
        [null, undefined],
        [7, undefined],
        [7.5, 3n],
      ]);
      expect(job.rejected).to.have.length(1);
      expect(bigquery.calls('tables.patch')).to.have.length(1);
    });

    it('gives an added column its stated type, and without the option names it', async () => {
      await start(ID_SCHEMA);
      const error = await expectFailure(run([{ id: 1, score: 7 }], sink()), 'BAD_ROW');
      expect(error.message).to.contain('"score"');
      const schema = [...ID_SCHEMA, { name: 'score', type: 'NUMERIC', mode: 'REQUIRED' }];
      await run([{ id: 1, score: 7 }], sink({ schema, allowFieldAddition: true }), { clock });
      expect((await fields())[1]).to.include({ type: 'NUMERIC', mode: 'NULLABLE' });
      expect(await rows()).to.eql([{ id: 1n, score: '7' }]);
    });

    it('adds columns beside other writers, and within the update quota (P12)', async () => {
      const first = await start(ID_SCHEMA, { allowFieldAddition: true });
      const second = await attempt(sink({ allowFieldAddition: true }), { clock });
      await Promise.all(
        [first, second].map(async (job, writer) => {
          for (const id of range(6, writer * 6)) await job.write([{ id, [`c${id}`]: 'x' }]);
        }),
      );
      for (const job of [first, second]) await job.checkpoint();
      expect((await fields()).map(({ name }) => name)).to.have.members(['id', ...range(12).map((id) => `c${id}`)]);
      for (const row of await rows()) expect(row[`c${row.id}`]).to.equal('x');
      expect([...new Set(await idsIn(bigquery))]).to.eql(range(12));
    });

    it('relaxes only the column that a row lacks, and waits for the service to agree (W30)', async () => {
      const required = (name) => ({ name, type: 'INT64', mode: 'REQUIRED' });
      const job = await start([required('id'), required('total')], { allowFieldRelaxation: true });
      await job.write([{ id: 1, total: 5 }, { id: 2 }]);
      await job.checkpoint();
      expect((await fields()).map(({ mode }) => mode)).to.eql(['REQUIRED', 'NULLABLE']);
      expect(job.rejected).to.eql([]);
      expect((await rows()).at(-1)).to.eql({ id: 2n, total: null });
    });

    it('rejects no row for a relaxation that outlasts the attempt which made it (W30)', async () => {
      const options = { allowFieldRelaxation: true };
      const schema = [...ID_SCHEMA, { name: 'total', type: 'INT64', mode: 'REQUIRED' }];
      const first = await start(schema, { ...options, retryTimeoutMs: 1000 });
      const error = await expectFailure(first.write([{ id: 1 }]).then(first.prepare), 'SCHEMA_MISMATCH');
      expect(error.retryable).to.equal(true);

      const next = await attempt(sink(options), { clock, restored: first.state });
      await next.write([{ id: 1 }]).then(next.checkpoint);
      expect([...first.rejected, ...next.rejected]).to.eql([]);
      expect(await rows()).to.eql([{ id: 1n, total: null }]);
    });

    for (const mode of ['NULLABLE', 'REQUIRED']) {
      it(`fills a missing ${mode} column with its default on request, but never a NULL (W31)`, async () => {
        const job = await start(
          [...ID_SCHEMA, { name: 'status', type: 'STRING', mode, defaultValueExpression: "'new'" }],
          { useColumnDefaults: true },
        );
        await job.write([{ id: 1 }, { id: 2, status: null }, { id: 3, status: 'paid' }, { id: 4 }]);
        await job.checkpoint();
        expect((await rows()).map(({ status }) => status)).to.eql(
          mode === 'NULLABLE' ? ['new', null, 'paid', 'new'] : ['new', 'paid', 'new'],
        );
        expect(job.rejected).to.have.length(mode === 'NULLABLE' ? 0 : 1);
      });
    }
  });
}
