import { expect } from 'chai';
import { emulators } from '../../support/emulator-fixtures.js';

describe("the emulator's scripts and job statistics", () => {
  const start = emulators();
  const query = (sql, more = {}) => ({ query: { query: sql, useLegacySql: false, ...more } });

  it('lets SET see the value that a variable has', async () => {
    const { bigquery } = await start();
    const rows = await bigquery.query('DECLARE x INT64 DEFAULT 0; SET x = x + 1; DECLARE y DEFAULT x * 7; SELECT x, y');
    expect(rows).to.deep.equal([{ x: 1n, y: 7n }]);
  });

  it('gives no rows for a script that ends in DDL or DML', async () => {
    const { bigquery } = await start();
    expect(await bigquery.query('SELECT 1 AS a; CREATE TABLE d.u (id INT64)')).to.deep.equal([]);
    expect(await bigquery.query('SELECT 1 AS a; INSERT d.u VALUES (1)')).to.deep.equal([]);
  });

  it('says what DDL did, and gives the columns of its target', async () => {
    const { job } = await start();
    const performed = [];
    for (const sql of ['TABLE', 'TABLE IF NOT EXISTS', 'OR REPLACE TABLE']) {
      const { ddlOperationPerformed, schema } = (await job(query(`CREATE ${sql} d.u (id INT64)`))).statistics.query;
      performed.push(`${ddlOperationPerformed} ${schema.fields[0].name}`);
    }
    expect(performed).to.deep.equal(['CREATE id', 'SKIP id', 'REPLACE id']);
  });

  it('refuses a session that does not exist, and a property that it would ignore', async () => {
    const { job } = await start();
    const reasonFor = async (key) =>
      (await job(query('SELECT 1', { connectionProperties: [{ key, value: 'x' }] }))).reason;
    expect([await reasonFor('session_id'), await reasonFor('time_zone')]).to.deep.equal(['invalid', 'notImplemented']);
  });
});
