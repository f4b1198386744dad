import { expect } from 'chai';
import { bigQuerySource } from '../../src/index.js';
import { expectFailure } from '../support/failure.js';
import { collect, eventually, range } from '../support/sequences.js';
import { createItems, emulators, HOUR, idsOf, readingJob, runUntil } from '../support/source-fixtures.js';

const table = 'shop.items';

describe('resuming a read stream', () => {
  const start = emulators({ rowsPerResponse: 10 });

  /** A job that was stopped after 20 of 50 rows. */
  async function interrupted(answers, options = {}) {
    const bigquery = await start({ answers });
    await createItems(bigquery, 50);
    let written = 0;
    const job = readingJob(bigquery, { table, ...options }, { write: (rows) => (written += rows.length) });
    bigquery.faults.hangNext('ReadRows', { skip: 2 });
    await runUntil(job, () => eventually(() => written === 20));
    return { bigquery, job };
  }

  for (const schemaAtOffset of ['sent', 'omitted']) {
    it(`goes on after a broken call, where the schema is ${schemaAtOffset}, with no call to spare`, async () => {
      const bigquery = await start({ answers: { schemaAtOffset } });
      await createItems(bigquery, 50);
      bigquery.faults.failNext('ReadRows', 'UNAVAILABLE', { skip: 2 });
      expect(idsOf(await collect(bigQuerySource({ ...bigquery.connection, table })))).to.eql(range(50));
      expect(bigquery.calls('ReadRows')).to.have.length(2);
    });

    for (const readDataFormat of ['AVRO', 'ARROW']) {
      it(`goes on from a checkpoint in ${readDataFormat}, where the schema is ${schemaAtOffset}`, async () => {
        const { bigquery, job } = await interrupted({ schemaAtOffset }, { readDataFormat });
        await job.run();
        expect(idsOf(job.rows)).to.eql(range(50));
        expect(bigquery.calls('CreateReadSession')).to.have.length(1);
      });
    }
  }

  for (const expiredSession of ['session-expired', 'stream-expired']) {
    it(`knows an expiry by the words ${expiredSession}`, async () => {
      const { bigquery, job } = await interrupted({ expiredSession });
      bigquery.clock.advance(7 * HOUR);
      await expectFailure(job.run(), 'SESSION_EXPIRED');
      await job.run({}, { onSessionExpired: 'reread' });
      expect(idsOf(job.rows.slice(20))).to.eql(range(50));
    });
  }

  it('knows an expiry under any status, and does not retry it', async () => {
    const { bigquery, job } = await interrupted({});
    for (const status of ['INVALID_ARGUMENT', 'DEADLINE_EXCEEDED']) {
      bigquery.faults.failNext('ReadRows', status, { message: 'Stream expired' });
      await expectFailure(job.run(), 'SESSION_EXPIRED');
    }
  });
});
