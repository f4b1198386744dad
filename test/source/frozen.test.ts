import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import { createReadSession } from '../../src/google/read/read-sessions.js';
import { bigQuerySource } from '../../src/index.js';
import { loopback } from '../support/google-servers.js';
import { expectFailure } from '../support/failure.js';
import { eventually } from '../support/sequences.js';
import { createItems, emulators, HOUR, ID, idsOf, readingJob, runUntil } from '../support/source-fixtures.js';

// Never change the sample: add one for each new version.
const sample = readFileSync(new URL('frozen/version-1.json', import.meta.url), 'utf8');
const T0 = Date.UTC(2024, 2, 1);

describe("the source's positions of version 1", () => {
  const start = emulators({ startTime: T0 + 10 * HOUR });
  const { connect } = loopback();

  /** Saves a position of the sample in the job's checkpoints, with a live stream and table in place of the sample's. */
  async function plant(bigquery, job, kind, table, rowRestriction?) {
    const google = await connect(bigquery.connection);
    const { streams } = await createReadSession(google, {
      table: await google.resolveTable(table),
      format: 'AVRO',
      rowRestriction,
    });
    const live = { stream: streams[0], tableCreatedMs: Number((await bigquery.table(table)).creationTime) };
    const source = JSON.parse(sample, (key, value) => live[key] ?? value)[kind];
    const held = bigquery.faults.hangNext('tables.get');
    await runUntil(job, () => held.reached);
    const claim = await job.checkpoints.claim();
    await claim.save({ ...claim.last, id: claim.last.id + 1, source });
    return source;
  }

  it('keep their fingerprints', () => {
    for (const { options, fingerprint } of JSON.parse(sample).fingerprints) {
      expect(bigQuerySource({ projectId: 'local-project', endpoints: {}, ...options }).fingerprint).to.equal(
        fingerprint,
      );
    }
  });

  it('resume a bounded read, while a newer one is refused', async () => {
    const bigquery = await start();
    await createItems(bigquery, 5);
    const job = readingJob(bigquery, { table: 'shop.items' });
    const position = await plant(bigquery, job, 'bounded', 'shop.items');
    await job.run();
    expect(idsOf(job.rows)).to.eql([2, 3, 4]);
    const source = bigQuerySource({ ...bigquery.connection, table: 'shop.items' });
    await expectFailure(source.verify({ ...position, state: { version: 2 } }), 'CHECKPOINT_TOO_NEW');
  });

  it('resume a followed table inside a partition', async () => {
    const bigquery = await start();
    const table = 'shop.events';
    await bigquery.createTable(table, {
      schema: [ID, { name: 'at', type: 'TIMESTAMP' }],
      timePartitioning: { type: 'HOUR', field: 'at' },
    });
    await bigquery.insert(table, [
      ...[1, 2, 3, 3, 4].map((hour, id) => ({ id, at: new Date(T0 + hour * HOUR) })),
      { id: 5 },
    ]);
    const job = readingJob(bigquery, { table, boundedness: 'continuous-unbounded' });
    await plant(bigquery, job, 'continuous', table, JSON.parse(sample).continuous.splits[0].condition);
    await runUntil(job, () => eventually(() => job.metrics().partitionPolls > 2 && job.rows.length >= 2));
    expect([idsOf(job.rows), job.warnings]).to.eql([[3, 4], []]);
  });
});
