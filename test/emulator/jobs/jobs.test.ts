import { expect } from 'chai';
import { expectFailure } from '../../support/failure.js';
import { DAY, emulators, expectStatus, HOUR, ID_NAME, idName, withIds } from '../../support/emulator-fixtures.js';

const sql = (query, more = {}) => ({ query: { query, useLegacySql: false, ...more } });

describe("the emulator's jobs", () => {
  const start = emulators();

  it("answers a query with parameters to Google's client", async () => {
    const { bigquery, client } = await start();
    await bigquery.insert('d.t', [
      { id: 1, name: 'a' },
      { id: 2, name: 'b' },
    ]);
    const query = { query: 'SELECT name FROM d.t WHERE id > @least', params: { least: 1 } };
    expect((await client.query(query))[0]).to.eql([{ name: 'b' }]);
    const [job] = await client.createQueryJob(query);
    expect((await job.getQueryResults())[0]).to.eql([{ name: 'b' }]);
    expect((await expectFailure(client.query('SELECT nope FROM d.t'))).errors[0].reason).to.equal('invalidQuery');
  });

  it('keeps a job under its id and location, also a failed one (J3 to J7)', async () => {
    const { bigquery, rest, job } = await start({}, { schema: ID_NAME, location: 'asia-east1' });
    bigquery.faults.failNext('jobs.run', 'UNAVAILABLE');
    expect(await job(sql('SELECT * FROM d.t'), { jobId: 'mine' })).to.deep.include({
      http: 200,
      jobReference: { projectId: 'local-project', jobId: 'mine', location: 'asia-east1' },
    });
    expect((await rest('GET', 'jobs/mine?location=asia-east1')).status.errorResult.reason).to.equal('backendError');
    expect((await rest('GET', 'jobs/mine')).http).to.equal(404);
    expect(await job(sql('SELECT * FROM d.t'), { jobId: 'mine' })).to.include({ http: 409, reason: 'duplicate' });
    expect((await job(sql('SELECT * FROM d.t'), { location: 'US' })).failure.message).to.include(
      'was not found in location US',
    );
    expect((await job(sql('SELECT 1'), { jobId: 'a b' })).http).to.equal(400);
    expect((await job({ query: { query: 'SELECT 1' } })).error.message).to.include('legacy SQL');
  });

  it('says when a query is not complete, and stops one on request or at its timeout (J7)', async () => {
    const { bigquery, rest, ids } = await start();
    const held = bigquery.faults.hangNext('jobs.run', { times: 2 });
    for (const jobId of ['a', 'b'])
      await rest('POST', 'jobs', {
        jobReference: { jobId },
        configuration: { ...sql('INSERT d.t (id) VALUES (1)'), jobTimeoutMs: HOUR },
      });
    expect((await rest('GET', 'queries/a?timeoutMs=1')).jobComplete).to.equal(false);
    await rest('POST', 'jobs/a/cancel');
    bigquery.clock.advance(HOUR);
    held.release();
    await bigquery.query('SELECT 1');
    expect((await rest('GET', 'jobs')).jobs.map(({ status }) => status.errorResult.reason)).to.have.members([
      'stopped',
      'timeout',
    ]);
    expect(await ids()).to.eql([]);
  });

  it('keeps a result for a day in a hidden dataset, and reuses it while the table is unchanged (J9, P9)', async () => {
    const { bigquery, api, rest, job } = await start();
    await bigquery.insert('d.t', withIds(1));
    const run = async (more?) => {
      const { configuration, statistics, failure } = await job(sql('SELECT id FROM d.t', more));
      return { table: configuration.query.destinationTable, ...statistics.query, failure };
    };
    const first = await run();
    const name = `${first.table.datasetId}.${first.table.tableId}`;
    expect(await api.avroRows(await api.session(name))).to.eql([{ id: 1 }]);
    expect([first.totalBytesBilled, (await rest('GET', 'datasets')).datasets.length]).to.eql(['10485760', 1]);
    expect(await run()).to.deep.include({ table: first.table, cacheHit: true, totalBytesBilled: '0' });
    await bigquery.insert('d.t', withIds(2));
    expect((await run({ maximumBytesBilled: '1000' })).failure.reason).to.equal('bytesBilledLimitExceeded');
    expect((await run()).cacheHit).to.equal(false);
    bigquery.clock.advance(DAY);
    expect(await bigquery.table(name)).to.equal(undefined);
  });

  it('closes without waiting for a runaway query', async () => {
    const { bigquery, rest } = await start();
    await bigquery.query('SELECT 1');
    const numbers = ['a', 'b', 'c'].map((name) => `UNNEST(GENERATE_ARRAY(1, 10000)) AS ${name}`).join(', ');
    await rest('POST', 'jobs', {
      jobReference: { jobId: 'j' },
      configuration: sql(`SELECT MAX(a + b * c) FROM ${numbers}`),
    });
    expect((await rest('GET', 'queries/j?timeoutMs=100')).jobComplete).to.equal(false);
    await bigquery.close();
  });

  it('changes nothing and keeps no job in a dry run', async () => {
    const { rest, job, ids } = await start();
    expect((await job({ ...sql('INSERT d.t (id) VALUES (1)'), dryRun: true })).statistics.query.statementType).to.equal(
      'INSERT',
    );
    expect([await ids(), (await rest('GET', 'jobs')).jobs]).to.eql([[], undefined]);
  });

  it('obeys the create and write dispositions (J8, J10)', async () => {
    const { bigquery, job, ref, ids } = await start({}, { schema: [{ ...ID_NAME[0], description: 'kept' }] });
    const write = async (select, more) =>
      (await job(sql(`SELECT ${select}`, { destinationTable: ref('t'), ...more }))).failure?.reason;
    const fields = async () =>
      (await bigquery.table('d.t')).schema.fields.map(({ name, description }) => description ?? name);
    expect(await write('1 AS id', { destinationTable: ref('u'), createDisposition: 'CREATE_NEVER' })).to.equal(
      'notFound',
    );
    expect([await write('1 AS id', {}), await write('2 AS id', {})]).to.eql([undefined, 'duplicate']);
    expect(await write('2 AS id, true AS b', { writeDisposition: 'WRITE_APPEND' })).to.equal('invalid');
    await write('true AS b, 2 AS id', {
      writeDisposition: 'WRITE_APPEND',
      schemaUpdateOptions: ['ALLOW_FIELD_ADDITION'],
    });
    expect(await ids()).to.eql([1, 2]);
    await write('3 AS id', { writeDisposition: 'WRITE_TRUNCATE_DATA' });
    expect([await ids(), await fields()]).to.eql([[3], ['kept', 'b']]);
    await write("'4' AS id", { writeDisposition: 'WRITE_TRUNCATE' });
    expect([await ids(), await fields()]).to.eql([[4], ['id']]);
  });

  it('confines a write to the partition that it names, and fails whole (J11)', async () => {
    const schema = [ID_NAME[0], { name: 'day', type: 'DATE' }];
    const { bigquery, job, ref, ids } = await start({}, { schema, timePartitioning: { type: 'DAY', field: 'day' } });
    await bigquery.insert(
      'd.t',
      [1, 2, 3].map((id) => ({ id, day: `2024-05-0${id}` })),
    );
    const overwrite = (day, more = '') =>
      job(
        sql(`SELECT 9 AS id, DATE '${day}' AS day${more}`, {
          destinationTable: ref('t$20240502'),
          writeDisposition: 'WRITE_TRUNCATE',
          schemaUpdateOptions: ['ALLOW_FIELD_ADDITION'],
        }),
      );
    expect((await overwrite('2024-05-03', ', 1 AS extra')).failure.message).to.include('different partitions');
    expect([await ids(), (await bigquery.table('d.t')).schema.fields.length]).to.eql([[1, 2, 3], 2]);
    await overwrite('2024-05-02');
    expect(await ids()).to.eql([1, 3, 9]);
  });

  it('copies like tables with their partitions, but not rows that REST has just streamed (J14, J15)', async () => {
    const table = { schema: ID_NAME, timePartitioning: { type: 'DAY' } };
    const { bigquery, rest, job, ref, ids } = await start({}, table);
    await bigquery.createTable('d.plain', { schema: ID_NAME });
    await bigquery.insert('d.t$20240501', withIds(1));
    bigquery.streamingBuffer.hold();
    await rest('POST', 'datasets/d/tables/t/insertAll', { rows: [{ json: { id: 2 } }] });
    const copy = (sources, target) => job({ copy: { sourceTables: sources.map(ref), destinationTable: ref(target) } });
    expect((await copy(['t'], 'u')).statistics.copy.copiedRows).to.equal('1');
    expect(await ids('d.u$20240501')).to.eql([1]);
    expect((await copy(['t', 'plain'], 'v')).failure.message).to.include('identical');
    expect((await copy(['t'], 'plain')).failure.message).to.include('Incompatible table partitioning');
    expect((await job(sql('DELETE FROM d.t WHERE id = 2'))).failure.message).to.include('streaming buffer');
    bigquery.clock.advance(HOUR / 2);
    expect((await job(sql('DELETE FROM d.t WHERE id = 2'))).statistics.query.numDmlAffectedRows).to.equal('1');
  });

  it("expires streams whose rows no longer fit once a job has replaced the table's columns", async () => {
    const { api, job, ref } = await start();
    const writeStream = await api.createStream('d.t', 'BUFFERED');
    await api.connect(writeStream, idName).append(withIds(1), 0);
    await job(sql("SELECT 'text' AS id", { destinationTable: ref('t'), writeDisposition: 'WRITE_TRUNCATE' }));
    await expectStatus(api.call('FlushRows', { writeStream, offset: { value: 0 } }), 'NOT_FOUND');
  });

  it("does not bring a dropped column's values back with its name", async () => {
    const { bigquery } = await start();
    await bigquery.insert('d.t', [{ id: 1, name: 'old' }]);
    await bigquery.query('ALTER TABLE d.t DROP COLUMN name');
    await bigquery.updateTable('d.t', { schema: [ID_NAME[0], { name: 'name', type: 'BOOL' }] });
    expect(await bigquery.rows('d.t')).to.eql([{ id: 1n, name: null }]);
  });
});
