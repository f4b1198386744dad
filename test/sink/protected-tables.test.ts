import { expect } from 'chai';
import { bigQueryBatchSink, bigQuerySink } from '../../src/sink/index.js';
import { expectFailure } from '../support/failure.js';
import { attempt, closeAfterEach, elsewhere, emulator, ID_SCHEMA, idsIn, run } from '../support/sink-harness.js';
import { hearing, tableCall } from './observing.js';

const LOADS = { writeMethod: 'indirect', temporaryGcsBucket: 'files' };
const DAY = { name: 'at', type: 'DATE' };
const [TODAY, YESTERDAY] = [0, 1].map((back) => new Date(Date.now() - back * 86_400_000).toISOString().slice(0, 10));
const batch = (more) => (options) => bigQueryBatchSink({ ...options, ...more });
const stream = (more) => (options) => bigQuerySink({ ...options, deliveryGuarantee: 'exactly-once', ...more });
const onePartition = { saveMode: 'overwrite', datePartition: TODAY.replaceAll('-', '') };

/** Each way to write, and which of the old rows it leaves: 1 is of yesterday and 2 of today. */
const WAYS = {
  'a stream': [stream(), [1, 2]],
  'a stream of loads': [stream(LOADS), [1, 2]],
  'an append': [batch({ saveMode: 'append' }), [1, 2]],
  'a loaded append': [batch({ saveMode: 'append', ...LOADS }), [1, 2]],
  'an overwrite': [batch({ saveMode: 'overwrite' }), []],
  'a loaded overwrite': [batch({ saveMode: 'overwrite', ...LOADS }), []],
  'a dynamic overwrite': [batch({ saveMode: 'overwrite', partitionOverwriteMode: 'dynamic' }), [1]],
  'an overwrite of a partition': [batch(onePartition), [1]],
  'a loaded overwrite of a partition': [batch({ ...onePartition, ...LOADS }), [1]],
};

async function shop(fields, { settings = {}, ...emulatorOptions } = {}) {
  const bigquery = await emulator({ quotas: false, ...emulatorOptions });
  await bigquery.createBucket('files');
  await bigquery.createTable('shop.orders', {
    schema: [...ID_SCHEMA, DAY, ...fields],
    timePartitioning: { type: 'DAY', field: 'at' },
    ...settings,
  });
  await bigquery.insert('shop.orders', [
    { id: 1, at: YESTERDAY },
    { id: 2, at: TODAY },
  ]);
  return { bigquery, options: { ...bigquery.connection, table: 'shop.orders' } };
}
const fieldsIn = async (bigquery) => (await bigquery.table('shop.orders')).schema.fields;
const queriesIn = (bigquery) => bigquery.calls('jobs.run').flatMap(({ request }) => request.query?.query ?? []);

describe('a table with policy tags (J17)', () => {
  closeAfterEach();
  const policyTags = { names: ['projects/p/locations/us/taxonomies/1/policyTags/2'] };
  const tagged = [
    { name: 'phone', type: 'STRING', policyTags },
    { name: 'buyer', type: 'RECORD', fields: [{ name: 'email', type: 'STRING', policyTags }] },
  ];
  const tagsIn = async (bigquery) => {
    const [, , phone, buyer] = await fieldsIn(bigquery);
    return [phone.policyTags, buyer.fields[0].policyTags];
  };

  for (const [way, [sink, staying]] of Object.entries(WAYS)) {
    it(`takes ${way} and a new column from one who may not set tags, and keeps them`, async () => {
      const { bigquery, options } = await shop(tagged);
      bigquery.permissions.deny('bigquery.tables.setCategory');
      await run(
        [{ id: 3, at: TODAY, buyer: { email: 'a', city: 'Oslo' } }],
        sink({ ...options, allowFieldAddition: true }),
      );
      expect(await idsIn(bigquery)).to.eql([...staying, 3]);
      expect((await bigquery.rows('shop.orders')).at(-1).buyer).to.eql({ email: 'a', city: 'Oslo' });
      expect(await tagsIn(bigquery)).to.eql([policyTags, policyTags]);
    });
  }

  it('is overwritten by a load alone for one who may set tags', async () => {
    const { bigquery, options } = await shop(tagged);
    await run([{ id: 3, at: TODAY }], WAYS['a loaded overwrite'][0](options));
    expect([await tagsIn(bigquery), queriesIn(bigquery)]).to.eql([[policyTags, policyTags], []]);
  });

  it('loses a tag to an empty list, which takes the permission too', async () => {
    const { bigquery } = await shop(tagged);
    const fields = (await fieldsIn(bigquery)).map((field) =>
      field.name === 'phone' ? { ...field, policyTags: { names: [] } } : field,
    );
    bigquery.permissions.deny('bigquery.tables.setCategory');
    expect((await tableCall(bigquery, 'PATCH', 'orders', { schema: { fields } })).error.code).to.equal(403);
    bigquery.permissions.clear();
    await tableCall(bigquery, 'PATCH', 'orders', { schema: { fields } });
    expect(await tagsIn(bigquery)).to.eql([undefined, policyTags]);
  });
});

describe('a table with a generated column (J18)', () => {
  closeAfterEach();
  const generatedColumn = {
    generatedMode: 'GENERATED_ALWAYS',
    generatedExpressionInfo: { generationExpression: 'AI.EMBED(note)', asynchronous: true, stored: true },
  };
  const columns = [
    { name: 'embedding', type: 'STRING', generatedColumn },
    { name: 'note', type: 'STRING' },
  ];

  for (const [way, [sink, staying]] of Object.entries(WAYS)) {
    it(`takes ${way}, and says that the rows' own values for it are left out`, async () => {
      const [{ bigquery, options }, { logger, warnings }] = [await shop(columns), hearing()];
      const rows = [
        { id: 3, at: TODAY, embedding: null },
        { id: 4, at: TODAY, embedding: 'mine', note: 'a', city: 'Oslo' },
      ];
      const schema = [...ID_SCHEMA, DAY, { name: 'embedding', type: 'STRING' }];
      await run(rows, sink({ ...options, schema, allowFieldAddition: true }), { logger });
      expect(await idsIn(bigquery)).to.eql([...staying, 3, 4]);
      expect((await bigquery.rows('shop.orders')).find(({ id }) => id === 4n)).to.include({
        embedding: null,
        note: 'a',
        city: 'Oslo',
      });
      expect((await fieldsIn(bigquery))[2].generatedColumn).to.eql(generatedColumn);
      expect(warnings.filter((line) => line.includes('generates its column "embedding"'))).to.have.length(1);
    });
  }

  for (const way of ['an append', 'a loaded append']) {
    it(`takes ${way} that was staged with the column`, async () => {
      const { bigquery, options } = await shop([{ name: 'embedding', type: 'STRING' }, columns[1]]);
      const sink = WAYS[way][0](options);
      const job = await attempt(sink);
      const parts = await job.write([{ id: 3, at: TODAY }]).then(job.prepare);
      await bigquery.updateTable('shop.orders', { schema: [...ID_SCHEMA, DAY, ...columns] });
      await attempt(sink, { restored: job.state });
      await elsewhere(job.state, (context) => sink.commit(parts, context));
      expect(await idsIn(bigquery)).to.eql([1, 2, 3]);
    });
  }

  it('refuses DML that writes it', async () => {
    const { bigquery } = await shop(columns);
    for (const sql of [
      "INSERT shop.orders (embedding) VALUES ('a')",
      "UPDATE shop.orders SET embedding = 'a' WHERE TRUE",
    ])
      expect((await expectFailure(bigquery.query(sql), 'BAD_SQL')).message).to.contain('generated');
  });
});

describe('a table whose key is mandatory, and reported with its version (J20)', () => {
  closeAfterEach();
  const encryptionConfiguration = { kmsKeyName: 'projects/p/locations/us/keyRings/r/cryptoKeys/k/cryptoKeyVersions/3' };

  for (const [way, [sink, staying]] of Object.entries(WAYS)) {
    it(`takes ${way}`, async () => {
      const schema = [{ ...ID_SCHEMA[0], mode: 'REQUIRED' }, DAY];
      const { bigquery, options } = await shop([], {
        requireKmsKeys: true,
        settings: { schema, encryptionConfiguration },
      });
      await run([{ id: 3, at: TODAY }], sink(options));
      expect(await idsIn(bigquery)).to.eql([...staying, 3]);
    });
  }
});

describe('a table with row access policies (J20)', () => {
  closeAfterEach();
  const policiesIn = async (bigquery) =>
    (await tableCall(bigquery, 'GET', 'orders/rowAccessPolicies')).rowAccessPolicies;
  const [replacePartition] = WAYS['a loaded overwrite of a partition'];

  for (const [policiesAfterPartitionTruncate, mayList] of [
    ['kept', true],
    ['removed', true],
    ['removed', false],
  ]) {
    it(`keeps them through a partition's overwrite where a load leaves them ${policiesAfterPartitionTruncate}, ${mayList ? 'seen' : 'unseen'}`, async () => {
      const { bigquery, options } = await shop([], { answers: { policiesAfterPartitionTruncate } });
      for (const [policyId, filterPredicate] of [
        ['all', 'TRUE'],
        ['odd', 'MOD(id, 2) = 1'],
      ])
        await tableCall(bigquery, 'POST', 'orders/rowAccessPolicies', {
          rowAccessPolicyReference: { policyId },
          filterPredicate,
        });
      if (!mayList) bigquery.permissions.deny('bigquery.rowAccessPolicies.list');
      await run([{ id: 3, at: TODAY }], replacePartition(options));
      bigquery.permissions.clear();
      expect(await idsIn(bigquery)).to.eql([1, 3]);
      expect(await policiesIn(bigquery)).to.have.length(2);
    });
  }

  it('refuses the overwrite of one who does not see every row', async () => {
    const { bigquery, options } = await shop([]);
    bigquery.permissions.filterRows('shop.orders', ({ id }) => id === 1n);
    await expectFailure(
      run([{ id: 3, at: TODAY }], WAYS['an overwrite of a partition'][0](options)),
      'PERMISSION_DENIED',
    );
    expect(await idsIn(bigquery)).to.eql([1, 2]);
  });

  it('is not assumed: a table without any has its partition replaced by a load', async () => {
    const { bigquery, options } = await shop([]);
    await run([{ id: 3, at: TODAY }], replacePartition(options));
    expect([await idsIn(bigquery), queriesIn(bigquery)]).to.eql([[1, 3], []]);
  });
});
