import { expect } from 'chai';
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { Duration, Field, List, Schema, Struct, Table, tableToIPC, TimeUnit, Utf8 } from 'apache-arrow';
import avsc from 'avsc';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { fileSource } from '../../../src/index.js';
import { useWorkspace } from '../../support/workspace.js';
import { fileWith, load, loadText } from '../../support/files.js';

/** Written by pyarrow, Polars and DuckDB. */
const sample = (name) => fileURLToPath(new URL(`samples/${name}.parquet`, import.meta.url));

describe('a column whose type BigQuery lacks', () => {
  for (const [name, meaning] of [
    ['pandas-period', '"month" is of the type pandas.period'],
    ['polars-int128', '"a" is an integer of 128 bits'],
    ['variant', '"v" is a variant'],
    ['geometry', '"g" is a geometry'],
  ]) {
    it(`is named for ${name}.parquet`, async () => {
      const { warnings } = await load(sample(name));
      expect(warnings).to.have.length(1);
      expect(warnings[0]).to.include(meaning).and.include('not kept');
    });
  }

  it('is named once for each unit of a duration', async () => {
    const copy = fileWith('copy.parquet', readFileSync(sample('duration-s')));
    const { rows, warnings } = await load([sample('duration-s'), sample('duration-ns'), copy]);
    expect(rows.map(({ d }) => d)).to.deep.equal([1n, 1_000_000_000n, 1n]);
    expect(warnings.map((warning) => /duration in (\w+)/.exec(warning)[1])).to.deep.equal(['seconds', 'nanoseconds']);
  });

  const withArrowSchema = (value) =>
    loadText(
      't.parquet',
      Buffer.from(
        parquetWriteBuffer({ columnData: [{ name: 'id', data: [1n] }], kvMetadata: [{ key: 'ARROW:schema', value }] }),
      ),
    );

  it('is found inside records and lists, and a damaged Arrow schema costs no row', async () => {
    const waits = new Field('waits', new List(new Field('item', new Duration(TimeUnit.MILLISECOND))));
    const schema = new Schema([new Field('s', new Utf8()), new Field('r', new Struct([waits]))]);
    const bytes = Buffer.from(tableToIPC(new Table(schema)));
    const { warnings } = await withArrowSchema(bytes.toString('base64'));
    expect(warnings.join()).to.include('"r.waits.item" is a duration in milliseconds');
    for (let at = 0; at < bytes.length; at += 12) {
      const damaged = Buffer.from(bytes).fill(0xfc, at, at + 1);
      expect((await withArrowSchema(damaged.toString('base64'))).rows).to.deep.equal([{ id: 1n }]);
    }
  });

  it('is named for Avro', async () => {
    const fields = [
      { name: 'at', type: ['null', { type: 'long', logicalType: 'local-timestamp-nanos' }] },
      { name: 'day', type: { type: 'int', 'connect.name': 'io.debezium.time.Date' } },
      { name: 'known', type: { type: 'int', logicalType: 'date' } },
    ];
    const encoder = new avsc.streams.BlockEncoder({ type: 'record', name: 'r', fields });
    const chunks = await encoder.end({ at: 1, day: 2, known: 3 }).toArray();
    const { warnings } = await loadText('t.avro', Buffer.concat(chunks));
    expect(warnings.map((warning) => /column "(\w+)"/.exec(warning)[1])).to.deep.equal(['at', 'day']);
  });
});

describe('what a file leaves to its folders or its table', () => {
  const space = useWorkspace();
  const parts = ['h/dt=2024-03-05/p.parquet', 'h/dt=2024-03-06/p.parquet'];
  const days = async (table) => (await space.bigquery.rows(table)).map(({ dt }) => dt);
  beforeEach(() => parts.forEach((part) => space.write(part, readFileSync(sample('hive-part')))));

  async function create(table, schema) {
    space.write('empty.ndjson', '');
    space.write('schema.txt', schema);
    await space.succeed(`load empty.ndjson ${table} --schema schema.txt`);
  }

  it('fills a column that the table has', async () => {
    await create('d.t', 'id:INT64,name:STRING,DT:DATE');
    expect((await space.succeed(['load', ...parts, 'd.t', '-q'])).stderr).to.equal('');
    expect((await space.bigquery.rows('d.t')).map(({ DT }) => DT)).to.deep.equal(['2024-03-05', '2024-03-06']);
  });

  it('warns once of one that it lacks, and each flag that it names settles that', async () => {
    const { stderr } = await space.succeed(['load', ...parts, 'd.a', '-q']);
    expect(stderr.match(/"dt".*--hive-partitioning.*--no-hive-partitioning/g)).to.have.length(1);
    expect((await space.succeed(['load', ...parts, 'd.b', '-q', '--hive-partitioning'])).stderr).to.equal('');
    expect(await days('d.b')).to.deep.equal(['2024-03-05', '2024-03-06']);
    expect((await space.bigquery.table('d.b')).schema.fields.at(-1)).to.include({ name: 'dt', type: 'DATE' });
    expect((await space.succeed(['load', ...parts, 'd.c', '-q', '--no-hive-partitioning'])).stderr).to.equal('');
    expect(await days('d.c')).to.deep.equal([undefined, undefined]);
  });

  it("fills NDJSON and Hive's own text files, and a row's own value wins", async () => {
    await create('d.t', 'id:INT64,name:STRING,dt:DATE');
    space.write('dt=20240305/a.ndjson', '{"id":1}\n{"id":2,"dt":"2000-01-01"}\n');
    space.write('dt=2024-03-07/000000_0', '3\x01Ann\n');
    await space.succeed('load dt=20240305/a.ndjson d.t');
    await space.succeed('load dt=2024-03-07/000000_0 d.t --no-header');
    expect(await days('d.t')).to.deep.equal(['2024-03-05', '2000-01-01', '2024-03-07']);
  });

  it("gives a program typed values, with Hive's escapes and its NULL", async () => {
    const path = ['n=7/city=a%2Fb/t.ndjson', 'n=__HIVE_DEFAULT_PARTITION__/city=x/t.ndjson'].map(space.path);
    for (const name of path) space.write(name.slice(space.dir.length), '{"id":1}\n');
    const rows = [];
    for await (const row of fileSource({ path, hivePartitioning: true })) rows.push(row);
    expect(rows).to.deep.equal([
      { id: 1, n: 7n, city: 'a/b' },
      { id: 1, n: null, city: 'x' },
    ]);
  });

  it('warns that a STRING of Parquet is decoded for a BYTES column, and keeps it when told', async () => {
    await create('d.a', 'b:BYTES');
    await create('d.b', 'b:BYTES');
    const { stderr } = await space.succeed(['load', sample('text-to-bytes'), 'd.a']);
    expect(stderr).to.match(/"b" is STRING.*BYTES.*base64.*--bytes-encoding/);
    await space.succeed(['load', sample('text-to-bytes'), 'd.b', '--bytes-encoding', 'utf8']);
    expect(await space.bigquery.rows('d.b')).to.deep.equal([{ b: Buffer.from('abcd') }]);
  });
});
