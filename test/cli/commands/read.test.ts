import { expect } from 'chai';
import { jsonLines } from '../../support/command.js';
import { eventually, range } from '../../support/sequences.js';
import { useWorkspace } from '../../support/workspace.js';

const schema = [
  { name: 'id', type: 'INT64' },
  { name: 'note', type: 'STRING' },
];
const HOSTILE = '\x1b[2J\x9b\u202e';

describe('bqstream read, copy, schema and check', () => {
  const space = useWorkspace();
  beforeEach(async () => {
    await space.bigquery.createTable('shop.orders', { schema });
    await space.bigquery.insert('shop.orders', [
      { id: 1, note: '=1+1' },
      { id: 2, note: HOSTILE },
      { id: 9007199254740993n, note: null },
    ]);
  });

  it('prints NDJSON with every digit, and keeps no checkpoint', async () => {
    const { stdout } = await space.succeed(['read', 'shop.orders', '--columns', 'id', '--where', 'id > 2']);
    expect(stdout).to.equal('{"id":9007199254740993}\n');
    expect((await space.succeed('status')).stderr).to.include('no checkpoints');
  });

  it('neutralises formulas in CSV and says so, unless told not to', async () => {
    const read = ['read', 'shop.orders', '--format', 'csv', '--where', 'id = 1'];
    const safe = await space.succeed(read);
    expect(safe.stdout).to.include("'=1+1");
    expect(safe.stderr).to.include('--no-escape-formulas');
    expect((await space.succeed([...read, '--no-escape-formulas'])).stdout).to.equal('id,note\n1,=1+1\n');
  });

  it('shows a table on a terminal, where no format lets a value drive it', async () => {
    for (const format of [[], ['--format', 'csv'], ['--format', 'ndjson']]) {
      const { stdout } = await space.succeed(['read', 'shop.orders', ...format], { terminal: true });
      expect(stdout).to.include('\\u001b[2J\\u009b\\u202e');
      if (format.length === 0) expect(stdout).to.include('9007199254740993  NULL\n');
    }
  });

  it('reads a query, whose parameters stay text', async () => {
    const query = ['--query', 'SELECT id FROM shop.orders WHERE note = @note'];
    expect((await space.succeed(['read', ...query, '--param', 'note==1+1'])).stdout).to.equal('{"id":1}\n');
    expect((await space.succeed(['read', ...query, '--param', "note=' OR TRUE --"])).stdout).to.equal('');
  });

  it('round-trips a table through --output', async () => {
    await space.succeed('read shop.orders --output orders.parquet');
    await space.succeed('load orders.parquet shop.back');
    expect(await space.bigquery.rows('shop.back')).to.have.deep.members(await space.bigquery.rows('shop.orders'));
  });

  it('replaces its own output under --fresh, but never a file that it did not write', async () => {
    space.write('mine.csv', 'precious');
    for (const flags of ['', ' --fresh'])
      expect((await space.run(`read shop.orders --output mine.csv${flags}`)).stderr).to.include('FILE_EXISTS');
    expect(space.read('mine.csv')).to.equal('precious');
    await space.succeed('read shop.orders --output out.ndjson');
    await space.succeed('read shop.orders --output out.ndjson --fresh');
    expect(jsonLines(space.read('out.ndjson'))).to.have.length(3);
  });

  it('ends quietly when its reader goes away', async () => {
    await space.bigquery.insert(
      'shop.orders',
      range(20_000).map((id) => ({ id, note: 'x'.repeat(50) })),
    );
    const running = space.start('read shop.orders');
    running.child.stdout.once('data', () => running.child.stdout.destroy());
    expect(await running.ended).to.include({ code: 0, stderr: '' });
  });

  it('copies once for each selection of rows', async () => {
    for (const where of ['id = 1', 'id = 2', 'id = 1'])
      await space.succeed(['copy', 'shop.orders', 'archive.orders', '--where', where]);
    expect(await space.ids('archive.orders')).to.deep.equal([1, 2]);
  });

  it('follows a table, and prints a new partition without waiting for more rows', async () => {
    const day = [{ name: 'day', type: 'DATE' }];
    await space.bigquery.createTable('shop.days', { schema: day, timePartitioning: { type: 'DAY', field: 'day' } });
    await space.bigquery.insert('shop.days', [{ day: '2024-03-01' }, { day: '2024-03-02' }]);
    const running = space.start('read shop.days --follow --poll-interval 100ms --oldest-partition 20240302');
    await eventually(() => running.stdout.includes('03-02'));
    await space.bigquery.insert('shop.days', [{ day: '2024-03-03' }]);
    await eventually(() => running.stdout.includes('03-03'));
    running.child.kill('SIGTERM');
    expect(await running.ended).to.include({ code: 0, stdout: '{"day":"2024-03-02"}\n{"day":"2024-03-03"}\n' });
  });

  it('prints a schema as JSON, Avro and TypeScript', async () => {
    expect(JSON.parse((await space.succeed('schema shop.orders')).stdout).map(({ name }) => name)).to.deep.equal([
      'id',
      'note',
    ]);
    expect(JSON.parse((await space.succeed('schema shop.orders --format avro')).stdout).fields[0].type).to.deep.equal([
      'null',
      'long',
    ]);
    expect((await space.succeed('schema shop.orders --format typescript')).stdout).to.include('id: bigint | null;');
  });

  it('fails with one JSON line for a missing table', async () => {
    const { code, stdout, stderr } = await space.run('read shop.missing --json');
    expect({ code, stdout }).to.deep.equal({ code: 1, stdout: '' });
    expect(jsonLines(stderr)).to.have.length(1);
    expect(jsonLines(stderr)[0]).to.include({ severity: 'ERROR', code: 'TABLE_NOT_FOUND' });
  });

  it('checks access, and names the permission that is missing', async () => {
    await space.succeed('check shop.orders');
    space.bigquery.permissions.deny('bigquery.tables.updateData');
    const { code, stdout } = await space.run('check shop.orders');
    expect(code).to.equal(1);
    expect(stdout).to.match(/FAILED.*bigquery\.tables\.updateData/s);
  });
});
