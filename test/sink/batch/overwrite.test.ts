import { expect } from 'chai';
import { silentLogger } from '../../../src/core/logger.js';
import { bigQueryBatchSink } from '../../../src/sink/index.js';
import { expectFailure } from '../../support/failure.js';
import {
  attempt,
  closeAfterEach,
  elsewhere,
  emulator,
  ID_SCHEMA,
  idRows,
  idsIn,
  run,
} from '../../support/sink-harness.js';

for (const method of [{ writeMethod: 'direct' }, { writeMethod: 'indirect', temporaryGcsBucket: 'files' }]) {
  describe(`a batch into an existing table, ${method.writeMethod}`, () => {
    closeAfterEach();
    let bigquery;
    const sink = (options = {}) =>
      bigQueryBatchSink({ ...bigquery.connection, table: 'shop.orders', saveMode: 'overwrite', ...method, ...options });
    const dynamic = (options = {}) => sink({ partitionOverwriteMode: 'dynamic', ...options });
    const keyed = (keys, firstId) => keys.map((at, index) => ({ id: firstId + index, at }));

    async function partitioned(type, layout, keys) {
      await bigquery.createTable('shop.orders', { schema: [...ID_SCHEMA, { name: 'at', type }], ...layout });
      await bigquery.insert('shop.orders', keyed(keys, 0));
    }
    const by = (type) => ({ timePartitioning: { type, field: 'at' } });
    const RANGES = { rangePartitioning: { field: 'at', range: { start: '-10', end: '95', interval: '10' } } };

    beforeEach(async () => {
      bigquery = await emulator({ quotas: false });
      await bigquery.createBucket('files');
    });

    // The column's type, the layout, the old keys, the new keys, and the old rows that stay.
    const DYNAMIC = [
      [
        'DATE',
        { ...by('DAY'), requirePartitionFilter: true },
        ['2024-05-01', '2024-05-02', '2024-05-03'],
        ['2024-05-02'],
        [0, 2],
      ],
      [
        'DATE',
        by('MONTH'),
        ['2023-11-30', '2023-12-31', '2024-01-01', '2024-02-01', null],
        ['2023-12-05', '2024-01-31'],
        [0, 3, 4],
      ],
      [
        'TIMESTAMP',
        by('HOUR'),
        ['2024-05-02T22:59:59.999999Z', '2024-05-02T23:00:00Z', '2024-05-03T00:00:00Z', null],
        ['2024-05-02T23:30:00Z', null],
        [0, 2],
      ],
      [
        'DATETIME',
        by('YEAR'),
        ['1950-01-01T00:00:00', '2200-01-01T00:00:00', '1960-01-01T00:00:00', '2024-12-31T23:59:59'],
        ['0001-01-01T00:00:00', '2024-01-01T00:00:00'],
        [2],
      ],
      ['INT64', RANGES, [-11, -10, -1, 0, 94, 95, null], [-3, 90], [0, 3, 5, 6]],
      ['INT64', RANGES, [-11, 5, 250, null], [-(2n ** 63n), null], [1]],
    ];
    for (const [type, layout, oldKeys, newKeys, staying] of DYNAMIC) {
      it(`replaces only the ${type} partitions of ${newKeys.map(String).join(' and ')} (P4)`, async () => {
        await partitioned(type, layout, oldKeys);
        await run(keyed(newKeys, 100), dynamic());
        expect(await idsIn(bigquery)).to.eql([...staying, ...newKeys.map((_, index) => 100 + index)]);
      });
    }

    it('refuses a mode that cannot apply, before it stages anything', async () => {
      await partitioned('DATE', {}, ['2024-05-01']);
      await bigquery.createTable('shop.ingested', { schema: ID_SCHEMA, timePartitioning: { type: 'DAY' } });
      for (const [refused, words] of [
        [dynamic(), 'is not partitioned'],
        [dynamic({ table: 'shop.ingested' }), 'name it with datePartition'],
        [sink({ datePartition: '20240501' }), 'is not partitioned'],
        [sink({ table: 'shop.ingested', datePartition: '202405' }), 'YYYYMMDD'],
        [sink({ table: 'shop.ingested', datePartition: '20240231' }), 'YYYYMMDD'],
      ]) {
        expect((await expectFailure(run(idRows(1), refused), 'BAD_OPTIONS')).message).to.contain(words);
      }
      expect(await idsIn(bigquery)).to.eql([0]);
      expect(await bigquery.tables('shop')).to.have.length(2);
    });

    it('confines a write to datePartition, and changes nothing if a row lies elsewhere (J11)', async () => {
      await partitioned('INT64', RANGES, [-5, 5, 15]);
      await expectFailure(run(keyed([1, 11], 100), sink({ datePartition: '0' })));
      expect(await idsIn(bigquery)).to.eql([0, 1, 2]);
      await run(keyed([1], 100), sink({ datePartition: '0' }));
      expect(await idsIn(bigquery)).to.eql([0, 2, 100]);
    });

    it('appends to, and replaces, one ingestion-time partition', async () => {
      const into = (datePartition, saveMode) =>
        sink({ schema: ID_SCHEMA, partitionType: 'DAY', datePartition, saveMode });
      await run([{ id: 1 }], into('20240501', 'append'));
      await run([{ id: 2 }], into('20240502', 'append'));
      await run([{ id: 3 }], into('20240501', 'overwrite'));
      const rows = await bigquery.query('SELECT id, _PARTITIONDATE AS day FROM shop.orders ORDER BY id');
      expect(rows).to.eql([
        { id: 2n, day: '2024-05-02' },
        { id: 3n, day: '2024-05-01' },
      ]);
    });

    it('changes only the rows (J8)', async () => {
      const policyTags = { names: ['projects/p/locations/us/taxonomies/1/policyTags/2'] };
      const schema = [
        { name: 'id', type: 'INTEGER', mode: 'REQUIRED', description: 'The order', policyTags },
        { name: 'at', type: 'DATE', description: 'Paid' },
      ];
      await bigquery.createTable('shop.orders', {
        schema,
        ...by('DAY'),
        clustering: { fields: ['id'] },
        description: 'Orders',
        labels: { team: 'sales' },
        tableConstraints: { primaryKey: { columns: ['id'] } },
      });
      const metadata = async () => {
        const { etag, lastModifiedTime, ...rest } = await bigquery.table('shop.orders');
        return Object.entries(rest).filter(([name]) => !/^num(Rows|Partitions|\w*Bytes)$/.test(name));
      };
      const before = await metadata();
      for (const [id, options] of [
        {},
        { partitionOverwriteMode: 'dynamic' },
        { datePartition: '20240501' },
      ].entries()) {
        await run([{ id, at: '2024-05-01' }], sink(options));
        expect(await idsIn(bigquery)).to.eql([id]);
        expect(await metadata()).to.eql(before);
      }
    });

    describe('with a policy tag', () => {
      const policyTags = { names: ['projects/p/locations/us/taxonomies/1/policyTags/2'] };
      const schema = [
        ...ID_SCHEMA,
        { name: 'buyer', type: 'RECORD', fields: [{ name: 'email', type: 'STRING', policyTags }] },
      ];
      const tagsOf = async (table) => (await bigquery.table(table)).schema.fields[1].fields[0].policyTags;

      it('warns that the tag does not cover the staged rows', async () => {
        const warnings = [];
        const logger = { ...silentLogger, warn: (message) => warnings.push(message) };
        await run(idRows(1), sink({ table: 'shop.plain', schema: ID_SCHEMA }), { logger });
        await bigquery.createTable('shop.orders', { schema });
        await run(idRows(1), sink(), { logger });
        expect(warnings).to.have.length(1);
        expect(warnings[0]).to.contain('"buyer.email"').and.contain('shop._bqstream_staging_');
        expect(warnings[0].includes('gs://files/')).to.equal(method.writeMethod === 'indirect');
      });

      for (const from of ['its schema', 'the source']) {
        it(`gives a new table the tag from ${from}, but never reads rows through it, which could mask them`, async () => {
          const options = from === 'the source' ? {} : { schema };
          const job = await attempt(sink(options), { sourceSchema: schema });
          const parts = await job.write([{ id: 1, buyer: { email: 'a@example.com' } }]).then(job.prepare);
          expect(await tagsOf(`shop._bqstream_staging_${job.state.write.id}`)).to.equal(undefined);
          await elsewhere(job.state, (context) => sink(options).commit(parts, context));
          expect(await tagsOf('shop.orders')).to.eql(policyTags);
          expect(await bigquery.rows('shop.orders')).to.eql([{ id: 1n, buyer: { email: 'a@example.com' } }]);
        });
      }
    });

    it('does not let BigQuery round its values into a table that someone made meanwhile with other types', async () => {
      const job = await attempt(sink({ saveMode: 'append', schema: ID_SCHEMA }));
      await job.write([{ id: 2n ** 53n + 1n }]);
      await bigquery.createTable('shop.orders', { schema: [{ name: 'id', type: 'FLOAT64' }] });
      expect((await expectFailure(job.checkpoint(), 'SCHEMA_MISMATCH')).message).to.contain('"id"');
      expect(await bigquery.rows('shop.orders')).to.eql([]);
    });

    it('can run the same dynamic overwrite twice on a table that it creates', async () => {
      const layout = {
        schema: [...ID_SCHEMA, { name: 'at', type: 'TIMESTAMP' }],
        partitionField: 'at',
        partitionType: 'HOUR',
        clusteredFields: ['id'],
      };
      for (let round = 0; round < 2; round++)
        await run(keyed(['2024-05-01T01:00:00Z', '2024-05-01T05:30:00Z'], 0), dynamic(layout));
      expect(await idsIn(bigquery)).to.eql([0, 1]);
      expect(await bigquery.table('shop.orders')).to.deep.include({ ...by('HOUR'), clustering: { fields: ['id'] } });
    });

    it('replaces all rows of a table that requires a partition filter', async () => {
      const schema = [
        { name: 'id', type: 'INT64', mode: 'REQUIRED' },
        { name: 'at', type: 'DATE' },
      ];
      await bigquery.createTable('shop.orders', { schema, ...by('DAY'), requirePartitionFilter: true });
      await bigquery.insert('shop.orders', keyed(['1950-01-01', '2024-05-01', null], 0));
      await run(keyed(['2024-05-02'], 100), sink());
      expect(await idsIn(bigquery)).to.eql([100]);
    });

    it('empties the table for a static overwrite with no rows, and leaves it for a dynamic one', async () => {
      await partitioned('DATE', by('DAY'), ['2024-05-01']);
      await run([], dynamic());
      expect(await idsIn(bigquery)).to.eql([0]);
      await run([], sink());
      expect(await idsIn(bigquery)).to.eql([]);
    });

    it('adds and relaxes columns on request, but not before the commit', async () => {
      await bigquery.createTable('shop.orders', { schema: [{ name: 'id', type: 'INT64', mode: 'REQUIRED' }] });
      const job = await attempt(sink({ saveMode: 'append', allowFieldAddition: true, allowFieldRelaxation: true }));
      await job.write([{ id: 1 }, { id: 2, city: 'Oslo' }, { city: 'Bergen' }]);
      const parts = await job.prepare();
      expect((await bigquery.table('shop.orders')).schema.fields).to.eql([
        { name: 'id', type: 'INTEGER', mode: 'REQUIRED' },
      ]);
      await job.commit(parts);
      expect(await bigquery.rows('shop.orders')).to.have.deep.members([
        { id: 1n, city: null },
        { id: 2n, city: 'Oslo' },
        { id: null, city: 'Bergen' },
      ]);
    });

    it('creates no table under CREATE_NEVER', async () => {
      await expectFailure(
        run(idRows(1), sink({ schema: ID_SCHEMA, createDisposition: 'CREATE_NEVER' })),
        'TABLE_NOT_FOUND',
      );
    });

    if (method.writeMethod === 'indirect') return;

    it('checks modes at the start unless told not to', async () => {
      await bigquery.createTable('shop.orders', { schema: [{ name: 'id', type: 'INT64', mode: 'REQUIRED' }] });
      for (const more of [{}, { writeAtLeastOnce: true }]) {
        await expectFailure(
          run(idRows(1), sink({ schema: ID_SCHEMA, saveMode: 'append', ...more })),
          'SCHEMA_MISMATCH',
        );
      }
      await run(idRows(1), sink({ schema: ID_SCHEMA, enableModeCheckForSchemaFields: false }));
      expect(await idsIn(bigquery)).to.eql([0]);
    });

    it('writes at least once through the default stream, with no staging and no job', async () => {
      await run(idRows(3), sink({ schema: ID_SCHEMA, saveMode: 'append', writeAtLeastOnce: true }));
      expect(await idsIn(bigquery)).to.eql([0, 1, 2]);
      expect([...bigquery.calls('jobs.insert'), ...bigquery.calls('CreateWriteStream')]).to.eql([]);
    });
  });
}
