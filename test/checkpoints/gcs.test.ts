import { expect } from 'chai';
import { gcsStore } from '../../src/checkpoints/gcs/gcs-checkpoints.js';
import { startEmulator } from '../../src/emulator/index.js';
import { skippingClock } from '../support/skipping-clock.js';
import { checkpoint, itKeepsTheStoreContract } from '../support/store-contract.js';

describe('gcsCheckpoints', () => {
  let bigquery;
  let places = 0;
  before(async () => {
    bigquery = await startEmulator();
    await bigquery.createBucket('jobs');
  });
  after(() => bigquery.close());

  itKeepsTheStoreContract(() => {
    const url = `gs://jobs/place ${places++}/`;
    return () => gcsStore(url, bigquery.connection, skippingClock(bigquery.clock));
  });

  it('takes a save whose answer was lost for its own', async () => {
    const store = gcsStore('gs://jobs/lost-answer', bigquery.connection, skippingClock(bigquery.clock));
    const claim = await store.claim();
    bigquery.faults.failNext('objects.insert', 'UNAVAILABLE', { afterApplying: true });
    await claim.save(checkpoint(1));
    await claim.save(checkpoint(2));
    await claim.release();
    expect((await store.peek()).id).to.equal(2);
  });
});
