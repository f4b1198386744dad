import { expect } from 'chai';
import { gcsCheckpoints } from '../../src/index.js';
import { emulators } from '../support/source-fixtures.js';
import { checkpoint } from '../support/store-contract.js';

describe('the one write a second that an object takes', () => {
  const start = emulators();

  it('is a limit of the emulator, which answers 429', async () => {
    const bigquery = await start();
    await bigquery.createBucket('jobs');
    const write = async (name) => {
      const url = `${bigquery.connection.endpoints.storage}/upload/storage/v1/b/jobs/o?uploadType=media&name=${name}`;
      return (await fetch(url, { method: 'POST', body: 'text' })).status;
    };
    const statuses = await Promise.all(['a', 'a', 'a', 'b'].map(write));
    expect([statuses.slice(0, 3).includes(429), statuses[3]]).to.eql([true, 200]);
    bigquery.clock.advance(1000);
    expect(await write('a')).to.equal(200);
  });

  it('is kept by a store that may not retry', async () => {
    const bigquery = await start();
    await bigquery.createBucket('jobs');
    const store = gcsCheckpoints('gs://jobs/paced', { ...bigquery.connection, httpMaxRetry: 0 });
    const claim = await store.claim();
    await claim.save(checkpoint(1));
    await claim.release();
    await (await store.claim()).release();
    const [first, second, third, ...more] = bigquery.calls('objects.insert').map(({ timeMs }) => timeMs);
    expect(Math.min(second - first, third - second)).to.be.at.least(1000);
    expect([more, (await store.peek()).id]).to.eql([[], 1]);
  });
});
