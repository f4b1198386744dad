import { expect } from 'chai';
import { checkAccess } from '../../src/source/check-access.js';
import { loopback } from '../support/google-servers.js';
import { createItems, emulators } from '../support/source-fixtures.js';

const partitioned = { timePartitioning: { type: 'DAY' }, requirePartitionFilter: true };

describe('checkAccess, on what a read will do', () => {
  const start = emulators();
  const { serve } = loopback();
  const check = (bigquery, options) => checkAccess({ ...bigquery.connection, table: 'shop.items', ...options });
  const failures = (checks) => checks.filter(({ ok }) => ok === false);

  for (const [permission, role] of [
    ['bigquery.readsessions.getData', 'roles/bigquery.readSessionUser'],
    ['bigquery.readsessions.update', 'roles/bigquery.readSessionUser'],
    ['bigquery.tables.list', 'roles/bigquery.metadataViewer on dataset local-project.shop'],
  ]) {
    it(`fails without ${permission}`, async () => {
      const bigquery = await start();
      await createItems(bigquery, 3, partitioned);
      bigquery.permissions.deny(permission);
      const [failure, ...others] = failures(await check(bigquery));
      expect([failure?.detail.includes(permission), failure?.fix.includes(role), others]).to.eql([true, true, []]);
    });
  }

  it('passes with them, and takes no row and runs no job', async () => {
    const bigquery = await start();
    await createItems(bigquery, 3, partitioned);
    expect((await check(bigquery)).filter(({ ok }) => !ok)).to.eql([]);
    expect(bigquery.calls('ReadRows').map(({ request }) => Number(request.offset) > 3)).to.eql([true]);
    expect(bigquery.calls('jobs.run')).to.eql([]);
  });

  it('checks a partitioned snapshot, which is neither followed nor written', async () => {
    const bigquery = await start();
    await createItems(bigquery, 3, partitioned);
    // The emulator has no snapshots, so a relay gives the table that type.
    const { endpoints } = bigquery.connection;
    const relay = await serve(async ({ method, url, body }) => {
      const answer = await fetch(endpoints.rest + url, { method, body: body || undefined });
      return [answer.status, (await answer.text()).replace(/"type": ?"TABLE"/, '"type":"SNAPSHOT"')];
    });
    const checks = await check(bigquery, { endpoints: { ...endpoints, rest: relay.url } });
    expect(checks.filter(({ ok }) => !ok)).to.eql([]);
    expect(checks.map(({ name }) => name))
      .to.include('read session')
      .and.not.include('write stream');
  });

  it('says that a table with unmerged upserts needs a query', async () => {
    const bigquery = await start();
    await createItems(bigquery, 3);
    const message = "The table has un-applied upsert data that is not fresh enough to meet table's max_staleness.";
    bigquery.faults.failNext('CreateReadSession', 'INVALID_ARGUMENT', { message });
    const { ok, detail } = (await check(bigquery)).find(({ name }) => name === 'read session');
    expect([ok, detail.includes('viewsEnabled')]).to.eql([undefined, true]);
  });
});
