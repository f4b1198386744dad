import { inspect } from 'node:util';
import { expect } from 'chai';
import pg from 'pg';
import { postgresCheckpoints } from '../../../src/checkpoints/postgres/index.js';
import { checkpoint, itKeepsTheStoreContract } from '../../support/store-contract.js';
import { expectFailure } from '../../support/failure.js';
import { startPostgres } from '../../support/postgres/server.js';

describe('postgresCheckpoints', () => {
  let server;
  let places = 0;
  before(async () => (server = await startPostgres()));
  after(() => server.stop());
  const storeFor = (options) => postgresCheckpoints({ connectionString: server.connectionString, ...options });

  itKeepsTheStoreContract(() => {
    const options = { job: "it's a job", table: `public.odd "name"; ${places++}` };
    return () => storeFor(options);
  });

  it('keeps a save through a crash of a server that commits lazily, and goes on', async () => {
    const claim = await storeFor({ job: 'crash' }).claim();
    await claim.save(checkpoint(7));
    await server.crashAndRestart();
    expect((await claim.reload()).id).to.equal(7);
    await claim.save(checkpoint(8));
    await claim.release();
  });

  it("keeps jobs apart in one table, through the program's own pool", async () => {
    const pool = new pg.Pool({ connectionString: server.connectionString });
    const [one, two] = ['one', 'two'].map((job) => postgresCheckpoints({ pool, job }));
    const claim = await one.claim();
    await (await two.claim()).save(checkpoint(2));
    await claim.save(checkpoint(1));
    await claim.release();
    expect([(await one.peek()).id, (await two.peek()).id]).to.eql([1, 2]);
    await pool.end();
  });

  it('fails for good on a wrong login, and never shows the password', async () => {
    const connectionString = server.connectionString.replace('admin', 'nobody:hunter2');
    const refused = await expectFailure(storeFor({ job: 'x', connectionString }).peek(), 'CHECKPOINT_IO');
    const malformed = await expectFailure(
      () => storeFor({ job: 'x', connectionString: 'postgres://a:hunter2@127.0.0.1:port/x' }),
      'BAD_OPTIONS',
    );
    expect(refused.retryable).to.equal(false);
    expect(inspect([refused, malformed], { depth: 9 })).not.to.include('hunter2');
  });
});
