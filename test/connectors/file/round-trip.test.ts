import { expect } from 'chai';
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileSink, fileSource } from '../../../src/connectors/file/index.js';
import { readBatches } from '../../../src/core/iterable-source.js';
import { silentLogger } from '../../../src/core/logger.js';
import { Timestamp } from '../../../src/core/timestamp.js';
import { comparable, forGeneratedTables } from '../../support/generated-tables.js';
import { scratchDir } from '../../support/scratch.js';
import { collect } from '../../support/sequences.js';
import { fieldsOf, load, writeRows } from '../../support/files.js';

/** JSON is compared as values (T23). */
function parsingJson(columns, row) {
  const item = (column, value) =>
    column.type === 'JSON'
      ? [JSON.stringify(JSON.parse(value))]
      : column.type === 'RECORD'
        ? parsingJson(column.fields, value)
        : comparable(value);
  return columns.map((column) => {
    const value = row[column.name];
    return value === null
      ? null
      : column.mode === 'REPEATED'
        ? value.map((member) => item(column, member))
        : item(column, value);
  });
}

const schema = [
  ...fieldsOf('i:INT64 n:NUMERIC f:FLOAT64 b:BYTES t:TIMESTAMP j:JSON s:STRING'),
  { name: 'r', type: 'RECORD', fields: fieldsOf('a:INT64[]') },
];
const rows = [
  {
    i: 9007199254740993n,
    n: '19.99',
    f: NaN,
    b: Buffer.from('hi'),
    t: Timestamp.fromMicros(1709600523123456n),
    j: '{"a":\n18446744073709551615}',
    s: '',
    r: { a: [1n] },
  },
  { i: -1n, n: null, f: -Infinity, b: null, t: new Timestamp(0), j: 'null', s: null, r: null },
  { i: null, n: '0', f: -0, b: Buffer.alloc(0), t: null, j: null, s: 'a "b"\r\n', r: { a: [] } },
];

describe('files round-trip', () => {
  for (const name of ['t.ndjson', 't.json', 't.csv', 't.tsv.gz', 't.json.gz', 't.avro', 't.parquet']) {
    it(`${name} keeps every value of every type`, () =>
      forGeneratedTables(async ({ columns, rows }) => {
        const path = join(scratchDir(), name);
        await writeRows(rows, fileSink({ path, schema: columns }));
        const isCsv = /sv/.test(name);
        const csv = isCsv && {
          delimiter: name.includes('tsv') ? 'tab' : ',',
          skipLines: 0,
          keepBlankRows: true,
          unescapeFormulas: true,
        };
        const source = fileSource({ path, ...csv, ...(!/avro|parquet/.test(name) && { schema: columns }) });
        const read = (await collect(readBatches(source, { logger: silentLogger }))).flatMap((batch) => batch.rows);
        expect(read.map((row) => parsingJson(columns, row))).to.deep.equal(
          rows.map((row) => parsingJson(columns, row)),
        );
        expect(readdirSync(dirname(path))).to.deep.equal([name]);
      }, 10));

    it(`${name} is a valid file when there are no rows`, async () => {
      const path = join(scratchDir(), name);
      await writeRows([], fileSink({ path, schema }));
      expect((await load(path, { table: schema })).rows).to.deep.equal([]);
    });
  }

  it('writes NDJSON with bare integers, decimal strings and embedded JSON, and tells NULL from null', async () => {
    const path = join(scratchDir(), 't.ndjson');
    await writeRows(rows, fileSink({ path, schema }));
    expect(readFileSync(path, 'utf8').split('\n')).to.deep.equal([
      '{"i":9007199254740993,"n":"19.99","f":"NaN","b":"aGk=","t":"2024-03-05T01:02:03.123456Z","j":{"a": 18446744073709551615},"s":"","r":{"a":[1]}}',
      '{"i":-1,"n":null,"f":"-Infinity","b":null,"t":"1970-01-01T00:00:00.000000Z","j":null,"s":null,"r":null}',
      '{"i":null,"n":"0","f":-0.0,"b":"","t":null,"s":"a \\"b\\"\\r\\n","r":{"a":[]}}',
      '',
    ]);
    const read = (await load(path, { table: schema })).rows;
    expect(read.map(({ j }) => j)).to.deep.equal(['{"a":18446744073709551615}', 'null', null]);
  });

  it('writes NULL in CSV as an empty field without quotes', async () => {
    const path = join(scratchDir(), 't.csv');
    await writeRows(rows.slice(1), fileSink({ path, schema }));
    expect(readFileSync(path, 'utf8')).to.equal(
      'i,n,f,b,t,j,s,r\n-1,,-Infinity,,1970-01-01T00:00:00.000000Z,null,,\n,0,-0,"",,,"a ""b""\r\n","{""a"":[]}"\n',
    );
  });

  it('writes rows whose columns are not known by the types of their values', async () => {
    const row = { id: 2n ** 60n, at: new Date(0), tags: new Set(['a']), sizes: new Map([['s', NaN]]), gone: undefined };
    const [ndjson, csv] = ['t.ndjson', 't.csv'].map((name) => join(scratchDir(), name));
    await writeRows([row], fileSink({ path: ndjson }));
    await writeRows([row], fileSink({ path: csv }));
    expect(readFileSync(ndjson, 'utf8')).to.equal(
      '{"id":1152921504606846976,"at":"1970-01-01T00:00:00.000000Z","tags":["a"],"sizes":[{"key":"s","value":"NaN"}]}\n',
    );
    expect(readFileSync(csv, 'utf8')).to.equal(
      'id,at,tags,sizes,gone\n1152921504606846976,1970-01-01T00:00:00.000000Z,"[""a""]","[{""key"":""s"",""value"":""NaN""}]",\n',
    );
  });
});
