import { expect } from 'chai';
import { bigQuerySource } from '../../src/index.js';
import { expectFailure } from '../support/failure.js';
import { collect, eventually } from '../support/sequences.js';
import { emulators, HOUR, ID, idsOf, readingJob, runUntil } from '../support/source-fixtures.js';

const KEY = 'projects/p/locations/us/keyRings/r/cryptoKeys/k';
const table = 'shop.events';

describe("the source's queries and Cloud KMS keys (J20)", () => {
  const start = emulators({ startTime: Date.UTC(2024, 2, 10), unpartitionedMs: 5 * HOUR });
  const keysSent = (bigquery) =>
    bigquery
      .calls('jobs.insert')
      .map(({ request }) => request.configuration.query.destinationEncryptionConfiguration?.kmsKeyName);

  async function shop(requireKmsKeys) {
    const bigquery = await start({ requireKmsKeys });
    await bigquery.createTable(table, {
      schema: [ID, { name: 'day', type: 'DATE' }],
      timePartitioning: { type: 'DAY', field: 'day' },
      encryptionConfiguration: { kmsKeyName: `${KEY}/cryptoKeyVersions/3` },
    });
    await bigquery.insert(table, [{ id: 1, day: '2024-01-01' }]);
    return { bigquery, source: (options) => bigQuerySource({ ...bigquery.connection, ...options }) };
  }

  it("use a table's key to count, query and read a view where one is mandatory", async () => {
    const { bigquery, source } = await shop(true);
    await bigquery.createTable('shop.all', {
      schema: [ID],
      view: { query: `SELECT id FROM ${table}`, useLegacySql: false },
    });
    expect(await source({ table }).count()).to.equal(1);
    for (const input of [{ query: `SELECT id FROM ${table}` }, { table: 'shop.all', viewsEnabled: true }]) {
      for (const materializationDataset of [undefined, 'shop'])
        expect(idsOf(await collect(source({ ...input, materializationDataset })))).to.eql([1]);
    }
  });

  it('use it to follow the table, after one refusal', async () => {
    const { bigquery } = await shop(true);
    await bigquery.insert(table, [{ id: 2, day: '2024-01-02' }], { streamed: true });
    const job = readingJob(bigquery, { table, boundedness: 'continuous-unbounded' });
    await runUntil(job, () => eventually(() => job.metrics().partitionsRead === 2));
    expect(idsOf(job.rows)).to.eql([1, 2]);
    expect(keysSent(bigquery).filter((key) => key !== KEY)).to.eql([undefined]);
  });

  it("carry none where none is demanded, since the reader's project may have no right to it", async () => {
    const { bigquery, source } = await shop(false);
    await source({ table }).count();
    expect(keysSent(bigquery)).to.eql([undefined]);
  });

  it('name a way out that works, where no key is known', async () => {
    const { bigquery, source } = await shop(true);
    const query = 'SELECT 7 AS id';
    const { message } = await expectFailure(collect(source({ query })));
    expect(message).to.include('default_kms_key_name').and.include('materializationDataset');
    await bigquery.createDataset('results', { defaultEncryptionConfiguration: { kmsKeyName: KEY } });
    expect(idsOf(await collect(source({ query, materializationDataset: 'results' })))).to.eql([7]);
    await bigquery.createTable('results.plain', { schema: [ID] });
    expect((await bigquery.table('results.plain')).encryptionConfiguration).to.eql({ kmsKeyName: KEY });
  });
});
