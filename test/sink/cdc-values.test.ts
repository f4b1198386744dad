import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { fileSource, memoryCheckpoints } from '../../src/index.js';
import { bigQuerySink } from '../../src/sink/index.js';
import { expectFailure } from '../support/failure.js';
import { scratchDir } from '../support/scratch.js';
import { attempt, closeAfterEach, emulator, ID_SCHEMA, idsIn, run } from '../support/sink-harness.js';
import { hearing, tableCall } from './observing.js';

describe('changes and their tables', () => {
  closeAfterEach();
  const NAMED = [...ID_SCHEMA, { name: 'name', type: 'STRING' }];
  const sink = (bigquery, cdc = {}, options = {}) =>
    bigQuerySink({
      ...bigquery.connection,
      table: 'shop.orders',
      deliveryGuarantee: 'at-least-once',
      enableTableCreation: true,
      schema: NAMED,
      cdc: { primaryKey: ['id'], ...cdc },
      ...options,
    });

  describe('a sequence number as text in one row and as a number in the next', () => {
    async function winner(cdc, first = '100') {
      const [bigquery, { logger, warnings }] = [await emulator(), hearing()];
      const rows = [
        { id: 1, name: 'old', lsn: first },
        { id: 1, name: 'new', lsn: 101 },
        { id: 2, lsn: '102' },
      ];
      await run(rows, sink(bigquery, { sequenceNumber: 'lsn', ...cdc }), { logger });
      return [(await bigquery.rows('shop.orders'))[0].name, warnings];
    }

    it('stays hexadecimal, with one warning that names the option', async () => {
      const [name, warnings] = await winner({});
      expect(name).to.equal('old');
      expect(warnings).to.have.length(1);
      expect(warnings[0]).to.contain("cdc.sequenceDigits to 'decimal'");
    });

    it('is read as the option says, without a warning', async () => {
      expect(await winner({ sequenceDigits: 'decimal' })).to.eql(['new', []]);
      expect(await winner({ sequenceDigits: 'hexadecimal' })).to.eql(['old', []]);
      expect(await winner({ sequenceDigits: 'decimal' }, '18446744073709551615')).to.eql(['old', []]);
      await expectFailure(winner({ sequenceDigits: 'decimal' }, '1e3'), 'BAD_ROW');
    });
  });

  it("rejects an upsert with Debezium's placeholder in any of its forms, and keeps the stored row", async () => {
    const bigquery = await emulator();
    const text = '__debezium_unavailable_value';
    const schema = [
      ...NAMED,
      { name: 'photo', type: 'BYTES' },
      { name: 'tags', type: 'STRING', mode: 'REPEATED' },
      { name: 'codes', type: 'INT64', mode: 'REPEATED' },
      { name: 'more', type: 'JSON' },
    ];
    const job = await attempt(sink(bigquery, { changeType: 'op' }, { schema, ignoreUnknownValues: true }));
    const bytes = Buffer.from(text);
    const holes = [
      { name: text },
      { photo: bytes },
      { photo: bytes.toString('base64') },
      { tags: [text] },
      { codes: [...bytes] },
      { more: { [text]: text } },
    ];
    await job.write([
      { op: 'UPSERT', id: 1, name: 'kept', dropped: text },
      ...holes.map((hole) => ({ op: 'UPSERT', id: 1, ...hole })),
      { op: 'UPSERT', id: 2 },
      { op: 'DELETE', id: 2, name: text },
    ]);
    await job.prepare();
    expect(job.rejected.map(({ column }) => column)).to.eql(holes.flatMap(Object.keys));
    expect((await bigquery.rows('shop.orders')).map(({ name }) => name)).to.eql(['kept']);
  });

  it('applies the _CHANGE_TYPE of a file when cdc names it, and never drops it when cdc does not', async () => {
    const [bigquery, path] = [await emulator(), join(scratchDir(), 'changes.csv')];
    writeFileSync(path, 'id,_CHANGE_TYPE\n1,UPSERT\n2,UPSERT\n1,DELETE\n');
    await run(fileSource({ path }), sink(bigquery, { changeType: '_CHANGE_TYPE' }, { schema: undefined }));
    expect(await bigquery.rows('shop.orders')).to.eql([{ id: 2n }]);
    await expectFailure(run(fileSource({ path }), sink(bigquery, {}, { ignoreUnknownValues: true })), 'BAD_ROW');
  });

  for (const bareDelete of ['accepted', 'refused']) {
    it(`deletes from a table with REQUIRED columns where a bare delete is ${bareDelete} (W52)`, async () => {
      const bigquery = await emulator({ answers: { bareDelete } });
      const values = {
        STRING: 'a',
        BYTES: Buffer.from('a'),
        INT64: 1,
        FLOAT64: 1,
        NUMERIC: 1,
        BIGNUMERIC: 1,
        BOOL: true,
        JSON: {},
        GEOGRAPHY: 'POINT(1 2)',
        INTERVAL: '1-0 0 0:0:0',
        DATE: new Date(),
        TIME: new Date(),
        DATETIME: new Date(),
        TIMESTAMP: new Date(),
      };
      const fields = Object.keys(values).map((type) => ({ name: `c_${type}`, type, mode: 'REQUIRED' }));
      const schema = [
        ...ID_SCHEMA,
        ...fields,
        { name: 'inner', type: 'RECORD', mode: 'REQUIRED', fields },
        { name: 'span', type: 'RANGE', mode: 'REQUIRED', rangeElementType: { type: 'DATE' } },
      ];
      const scalars = Object.fromEntries(Object.entries(values).map(([type, value]) => [`c_${type}`, value]));
      const whole = { ...scalars, inner: scalars, span: {} };
      const rows = [
        ...[1, 2, 3, 4].map((id) => ({ op: 'UPSERT', id, ...whole })),
        { op: 'DELETE', id: 1, ...whole },
        { op: 'DELETE', id: 2 },
        { op: 'DELETE', id: 3, c_INT64: 'none', c_DATE: '1970-01-01', unknown: 1 },
      ];
      await run(rows, sink(bigquery, { changeType: 'op' }, { schema, partitionField: 'c_DATE' }));
      expect(await idsIn(bigquery)).to.eql([4]);
    });
  }

  describe('maxStaleness (W52)', () => {
    const stale = (bigquery, maxStaleness = '0-0 0 0:15:0') =>
      sink(bigquery, { maxStaleness }, { bigQueryTableLabel: { team: 'sales' } });
    const stalenessIn = async (bigquery) => (await bigquery.table('shop.orders')).maxStaleness;

    it('is not stored through REST, which leaves what DDL has set', async () => {
      const bigquery = await emulator();
      await bigquery.createDataset('shop');
      const table = { tableReference: { tableId: 'orders' }, schema: { fields: NAMED }, maxStaleness: '0-0 0 1:0:0' };
      await tableCall(bigquery, 'POST', '../tables', table);
      expect(await stalenessIn(bigquery)).to.equal(undefined);
      await bigquery.query('ALTER TABLE shop.orders SET OPTIONS (max_staleness = INTERVAL 5 MINUTE)');
      for (const method of ['PATCH', 'PUT']) await tableCall(bigquery, method, 'orders', table);
      expect(await stalenessIn(bigquery)).to.equal('0-0 0 0:5:0');
    });

    for (const text of ['0-0 2 0:0:0', '0-0 0 1:30:5', '0-0 0 0:0:1.5']) {
      it(`is set to ${text} by DDL`, async () => {
        const bigquery = await emulator();
        await run([{ id: 1 }], stale(bigquery, text));
        expect(await stalenessIn(bigquery)).to.match(new RegExp(`^${text}0*$`));
      });
    }

    for (const method of ['jobs.insert', 'tables.patch']) {
      it(`is set although the job that created the table died at ${method}`, async () => {
        const [bigquery, checkpoints] = [await emulator(), memoryCheckpoints()];
        bigquery.faults.failNext(method, 'UNAVAILABLE', { times: Infinity });
        await expectFailure(run([{ id: 1 }], stale(bigquery), { checkpoints }));
        bigquery.faults.clear();
        await run([{ id: 1 }], stale(bigquery), { checkpoints });
        expect(await bigquery.table('shop.orders')).to.deep.include({
          maxStaleness: '0-0 0 0:15:0',
          labels: { team: 'sales' },
        });
      });
    }

    for (const [cause, arrange] of Object.entries({
      'was there before': (bigquery) => run([], sink(bigquery)),
      'the job may not alter': (bigquery) => bigquery.permissions.deny('bigquery.jobs.create'),
    })) {
      it(`gives the statement for a table that ${cause}, and writes on`, async () => {
        const [bigquery, { logger, warnings }] = [await emulator(), hearing()];
        await arrange(bigquery);
        await run([{ id: 1 }], stale(bigquery), { logger });
        expect([await idsIn(bigquery), await stalenessIn(bigquery)]).to.eql([[1], undefined]);
        bigquery.permissions.clear();
        await bigquery.query(/ALTER TABLE.*/.exec(warnings.join())[0]);
        expect(await stalenessIn(bigquery)).to.equal('0-0 0 0:15:0');
        await run([{ id: 1 }], stale(bigquery), { logger });
        expect(warnings).to.have.length(1);
      });
    }
  });
});
