import { expect } from 'chai';
import { checkAccess } from '../../src/source/check-access.js';
import { createItems, emulators } from '../support/source-fixtures.js';

describe('checkAccess', () => {
  const start = emulators();
  const check = (bigquery, options) => checkAccess({ ...bigquery.connection, table: 'shop.items', ...options });
  const failures = (checks) => Object.fromEntries(checks.filter(({ ok }) => !ok).map(({ name, fix }) => [name, fix]));

  it('passes on a table that demands a partition filter, names its location, and changes and bills nothing', async () => {
    const bigquery = await start();
    await createItems(bigquery, 0, {
      location: 'europe-north1',
      timePartitioning: { type: 'DAY' },
      requirePartitionFilter: true,
    });
    const checks = await check(bigquery);
    expect(failures(checks)).to.eql({});
    expect(checks.find(({ name }) => name === 'location').detail).to.equal('europe-north1');
    expect(
      ['jobs.run', 'ReadRows', 'AppendRows', 'CreateWriteStream'].flatMap((method) => bigquery.calls(method)),
    ).to.eql([]);
  });

  it('names each missing permission with the role that has it', async () => {
    const bigquery = await start();
    await createItems(bigquery, 0);
    for (const permission of ['tables.updateData', 'readsessions.create', 'jobs.create'])
      bigquery.permissions.deny(`bigquery.${permission}`);
    const fixes = failures(await check(bigquery));
    expect(fixes['write rows']).to.include('roles/bigquery.dataEditor on local-project.shop.items');
    expect(fixes['read session']).to.include('roles/bigquery.readSessionUser');
    expect(fixes.jobs).to.include('roles/bigquery.jobUser');
    expect(fixes).not.to.have.any.keys('read rows', 'change the schema');
  });

  it('tells a missing table from a refused token', async () => {
    const bigquery = await start({ tls: true, acceptToken: (token) => token === 'good' });
    const missing = await check(bigquery, { credentialsOptions: { accessToken: 'good' } });
    expect(missing.find(({ ok }) => !ok).detail).to.include('shop.items does not exist');
    expect(failures(await check(bigquery, { credentialsOptions: { accessToken: 'stale' } }))).to.have.all.keys(
      'credentials',
    );
  });
});
