import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { startEmulator } from '../../../src/emulator/index.js';
import { startBqstream } from '../../support/command.js';
import { sorted } from '../../support/ledger.js';
import { scratchDir } from '../../support/scratch.js';
import { range } from '../../support/sequences.js';
import { useServer } from '../../support/temporal/server.js';

describe('bqstream worker and bqstream run --temporal', () => {
  const server = useServer();
  let bigquery;
  let worker;
  after(() => (worker?.child.kill('SIGKILL'), bigquery?.close()));

  it('run a job file with a transform and dead letters, and both exit cleanly', async function () {
    this.timeout(120_000);
    bigquery = await startEmulator({ rowsPerStream: 50 });
    const schema = [{ name: 'id', type: 'INT64' }];
    for (const table of ['shop.source', 'shop.target']) await bigquery.createTable(table, { schema });
    await bigquery.insert(
      'shop.source',
      range(100).map((id) => ({ id })),
    );
    const cwd = scratchDir();
    const job = {
      source: { table: 'shop.source' },
      transform: './spoil.mjs',
      sink: { table: 'shop.target', deliveryGuarantee: 'exactly-once' },
      deadLetters: { table: 'shop.letters', deliveryGuarantee: 'exactly-once', enableTableCreation: true },
    };
    writeFileSync(join(cwd, 'copy.json'), JSON.stringify(job));
    writeFileSync(
      join(cwd, 'spoil.mjs'),
      "export default (rows) => rows.map(({ id }) => ({ id: id === 99n ? 'x' : id }));",
    );
    const start = (...args) =>
      startBqstream([...args, 'copy.json', '--project', bigquery.connection.projectId], {
        cwd,
        env: { ...bigquery.env, TEMPORAL_ADDRESS: server.address, TEMPORAL_NAMESPACE: '', TEMPORAL_API_KEY: '' },
      });

    worker = start('worker');
    for (const expected of [{ status: 'finished', rowsWritten: 99, rowsRejected: 1 }, { status: 'already-finished' }]) {
      const { code, stdout, stderr } = await start('run', '--temporal', '--json').ended;
      expect(code, stderr + worker.stderr).to.equal(0);
      expect(JSON.parse(stdout)).to.include(expected);
    }
    expect(sorted((await bigquery.rows('shop.target')).map(({ id }) => Number(id)))).to.deep.equal(range(99));
    expect(await bigquery.rows('shop.letters')).to.have.length(1);

    worker.child.kill('SIGTERM');
    expect(await worker.ended).to.include({ code: 0, stdout: '' });
  });
});
