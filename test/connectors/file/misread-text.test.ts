import { expect } from 'chai';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { useWorkspace } from '../../support/workspace.js';
import { bigQuerySink } from '../../../src/index.js';
import { fieldsOf, loadText, writeRows } from '../../support/files.js';

describe('text that could be read as something it is not', () => {
  const space = useWorkspace();

  /** Loads a file, into a new table or one with these columns. */
  let tables = 0;
  async function load(name, content, flags = [], columns = undefined) {
    const table = `d.t${++tables}`;
    if (columns) {
      const options = { table, schema: fieldsOf(columns), enableTableCreation: true };
      await writeRows(
        [],
        bigQuerySink({ ...space.bigquery.connection, ...options, deliveryGuarantee: 'exactly-once' }),
      );
    }
    space.write(name, content);
    const { code, stderr } = await space.run(['load', name, table, '-q', ...flags]);
    return { code, stderr, table, rows: code === 0 ? await space.bigquery.rows(table) : undefined };
  }

  /** The first flag that a message tells the user to add, split as a shell would. */
  function advised(message) {
    const [, flag, ...values] = /add (--[\w-]+) (?:'([^']*)'|"([^"]*)"|(\w+))/.exec(message);
    return [flag, values.find((value) => value !== undefined)];
  }

  /** Expects a warning or an error, follows it, and gives the rows of a load that has nothing more to say. */
  async function follow(pattern, name, content, columns = undefined) {
    const { stderr } = await load(name, content, [], columns);
    expect(stderr).to.match(pattern);
    const again = await load(name, content, advised(stderr), columns);
    expect(again.stderr).to.equal('');
    return again.rows;
  }

  describe('quotes', () => {
    const texts = (rows) => rows.map(({ text }) => text);

    it('warns when they join lines that are rows each', async () => {
      const content = 'id\ttext\n1\t"Open quote\n2\tplain\n3\tpipe 12"\n4\tlast\n';
      const rows = await follow(/line 2: quotes join 3 lines/, 't.tsv', content);
      expect(texts(rows)).to.deep.equal(['"Open quote', 'plain', 'pipe 12"', 'last']);
      expect(await load('t.tsv', content, ['--quote', '"'])).to.include({ stderr: '' });
    });

    it('names the flag for a quote that never closes, and for quotes that a TSV loses', async () => {
      expect(texts(await follow(/never closes/, 'a.tsv', 'id\ttext\n1\t"Open\n2\tb\n'))).to.deep.equal(['"Open', 'b']);
      const rows = await follow(/removed/, 'b.tsv', 'id\ttext\n1\t"Yes"\n2\t12" pipe\n');
      expect(texts(rows)).to.deep.equal(['"Yes"', '12" pipe']);
    });

    it('reads apostrophes as quotes when told', async () => {
      const rows = await follow(/apostrophes/, 't.csv', "'id','text'\n'1','it''s'\n");
      expect(rows).to.deep.equal([{ id: 1n, text: "it's" }]);
    });

    it('says nothing of a field that has a line break', async () => {
      expect(await load('t.csv', 'id,text,n\n1,"two\nlines",3\n')).to.include({ stderr: '' });
    });
  });

  describe('delimiters', () => {
    const rows = [
      { id: 1n, name: 'Ann' },
      { id: 2n, name: 'Bo' },
    ];
    const joined = (delimiter) => 'id,name\n1,Ann\n2,Bo\n'.replaceAll(',', delimiter);

    for (const delimiter of ['~|~', '|~|', '^|', '::', '~', '\x1f']) {
      it(`questions a file split by ${JSON.stringify(delimiter)}`, async () => {
        expect(await follow(/--delimiter/, 't.csv', joined(delimiter))).to.deep.equal(rows);
      });
    }

    it('detects Ctrl-A, and takes it in each spelling', async () => {
      expect((await load('t.txt', joined('\x01'))).rows).to.deep.equal(rows);
      for (const delimiter of ['\\x01', '\\u0001', '\\001'])
        expect((await loadText('t.csv', joined('\x01'), { delimiter })).rows).to.deep.equal(rows);
    });

    it('splits by several characters beside quotes, parts of the delimiter and empty fields', async () => {
      const text = 'a~|~b~|~c\n"x~|~y"~|~p~|q~|~\n~|~"l\nm"~|~"z"\n|~|~~|~~\n';
      expect((await loadText('t.csv', text, { delimiter: '~|~' })).rows).to.deep.equal([
        { a: 'x~|~y', b: 'p~|q', c: null },
        { a: null, b: 'l\nm', c: 'z' },
        { a: '|', b: null, c: '~' },
      ]);
    });

    it('leaves ordinary signs beside a delimiter alone', async () => {
      for (const text of ['id,#tag\n1,#a\n2,#b\n', 'a||b\n1||2\n', 'mail@\nann@example.com\n'])
        expect((await loadText('t.csv', text)).warnings.join()).not.to.include('--delimiter');
    });

    it('loads the repaired letter of such a file without its flags', async () => {
      const flags = ['--delimiter', '::', '--quote', 'none', '--dead-letters', 'bad.ndjson'];
      const { table } = await load('t.csv', 'id::name\n1::Ann\n2::"Bo"::extra\n', flags);
      space.write('repaired.ndjson', space.read('bad.ndjson').replace('::extra', ''));
      await space.succeed(`load repaired.ndjson ${table}`);
      expect(await space.bigquery.rows(table)).to.deep.equal([rows[0], { id: 2n, name: '"Bo"' }]);
    });
  });

  describe('NULL', () => {
    it('applies every --null-marker', async () => {
      const flags = ['--null-marker', 'NA', '--null-marker', '#N/A'];
      const { rows, stderr } = await load('t.csv', 'id,n\n1,NA\n2,#N/A\n3,7\n', flags);
      expect([rows.map(({ n }) => n), stderr]).to.deep.equal([[null, null, 7n], '']);
    });

    it("names the flag for MySQL's \\N, in a STRING and in an INT64 column", async () => {
      for (const type of ['STRING', 'INT64']) {
        const rows = await follow(/--null-marker/, 't.csv', 'id,v\n1,\\N\n', `id:INT64 v:${type}`);
        expect(rows).to.deep.equal([{ id: 1n, v: null }]);
      }
    });

    it('names it in the reason of a bad row, for each kind of column', async () => {
      for (const type of ['INT64', 'NUMERIC', 'DATE', 'TIME', 'BOOL']) {
        const { rejected } = await loadText('t.csv', 'id,v\n1,NA\n', { table: `id:INT64 v:${type}` });
        expect(rejected[0].reason).to.include("--null-marker 'NA'");
      }
    });

    it('applies to JSON strings, in inference and in records, but not inside a JSON column', async () => {
      const flags = ['--null-marker', 'N/A'];
      const inferred = await load('a.ndjson', '{"n":1,"r":{"s":"N/A"}}\n{"n":"N/A","r":{"s":"x"}}\n', flags);
      expect(inferred.rows).to.deep.equal([
        { n: 1n, r: { s: null } },
        { n: null, r: { s: 'x' } },
      ]);
      const known = await load('b.ndjson', '{"s":"N/A"}\n{"s":"x","j":{"k":"N/A"}}\n', flags, 's:STRING j:JSON');
      expect(known.rows).to.deep.equal([
        { s: null, j: null },
        { s: 'x', j: '{"k":"N/A"}' },
      ]);
    });

    it('names the flags that a format has no use for', async () => {
      expect((await load('t.ndjson', '{"id":1}\n', ['--skip-lines', '1'])).stderr).to.match(/--skip-lines.*no effect/);
      expect((await load('t.csv', 'id\n1\n', ['--rows-at', 'data'])).stderr).to.match(/--rows-at.*no effect/);
    });
  });

  it('warns of JSON text in a string for a JSON column', async () => {
    const content = '{"j":"{\\"a\\":1}"}\n{"j":{"b":2}}\n';
    expect(await follow(/JSON string/, 't.ndjson', content, 'j:JSON')).to.deep.equal([
      { j: '{"a":1}' },
      { j: '{"b":2}' },
    ]);
    const kept = await load('t.ndjson', content, ['--json-strings', 'value'], 'j:JSON');
    expect([kept.rows[0], kept.stderr]).to.deep.equal([{ j: '"{\\"a\\":1}"' }, '']);
    expect((await load('t.ndjson', '{"j":"hello"}\n', ['--json-strings', 'text'], 'j:JSON')).code).to.equal(1);
  });

  for (const [name, content] of [
    ['t.csv', 'b\nAAAA\n0x48656C\n'],
    ['t.ndjson', '{"b":"AAAA"}\n{"b":"0x48656C"}\n'],
  ]) {
    it(`warns of hexadecimal BYTES in ${name}, and reads them when told`, async () => {
      expect((await load(name, content, [], 'b:BYTES')).stderr).to.include('--bytes-encoding hex');
      const { rows, stderr } = await load(name, content, ['--bytes-encoding', 'hex'], 'b:BYTES');
      expect([rows.map(({ b }) => b.toString('hex')), stderr]).to.deep.equal([['aaaa', '48656c'], '']);
    });
  }

  describe('numbers', () => {
    const warningsOf = async (text, options = {}) => (await loadText('t.csv', text, options)).warnings.join('\n');

    it('warns of digits that a spreadsheet dropped, whatever the column', async () => {
      for (const table of [undefined, 'card:STRING', 'card:NUMERIC'])
        expect(await warningsOf('card\n1234567\n1.23457E+15\n', { table })).to.match(/"card".*1\.23457E\+15.*lost/);
      expect(await warningsOf('mass\n6.02214E+23\n1.5E+15\n1.2E+03\n')).to.equal('');
    });

    it('warns of versions, and not of prices or measurements', async () => {
      expect(await warningsOf('x\n1.10\n1.9\n2.0\n')).to.match(/"x".*"1\.10".*same as 1\.1\b.*--schema/);
      expect(await warningsOf('version\n1.10\n1.11\n')).to.include('versions');
      expect(await warningsOf('price,size\n1.10,1.5\n2.00,2.25\n19.99,3.0\n')).to.equal('');
    });

    it('warns of a code that loses its zeros in a column of numbers', async () => {
      expect(await warningsOf('zip,month\n00501,03\n', { table: 'zip:INT64 month:INT64' })).to.match(
        /^[^\n]*"zip".*leading zeros[^\n]*$/,
      );
    });
  });

  it('warns of a table that is saved as one JSON object', async () => {
    for (const text of ['{"id":{"0":1,"1":2},"name":{"0":"a","1":"b"}}', '{"0":{"id":1},"1":{"id":2}}', '{"id":[1,2]}'])
      expect((await load('t.json', text)).stderr).to.match(/one row.*orient='records'/);
    expect(await load('t.json', '{"id":1,"r":{"a":1}}')).to.include({ stderr: '' });
    expect(await load('t.json', '{"r":{"a":1}}', ['--rows-at', '.'])).to.include({ stderr: '' });
  });

  it('warns of types that no value shows', async () => {
    expect((await load('t.csv', 'id,amount\n')).stderr).to.match(/no rows.*"id", "amount".*guess.*--schema/);
    expect((await load('t.csv', 'id,amount\n1,\n')).stderr).to.match(/type of "amount".*guess/);
    expect(await load('t.csv', 'id,amount\n', [], 'id:INT64 amount:NUMERIC')).to.include({ stderr: '' });
  });

  it('takes the same options as keys of a SQL table', async () => {
    space.write('in/n=7/t.csv', '"Open~|~0xff\n');
    const select = async (columns, keys) => {
      const script = `CREATE TABLE t ${columns} WITH ('connector' = 'filesystem', ${keys}); SELECT * FROM t;`;
      return JSON.parse((await space.succeed(['sql', '-e', script])).stdout);
    };
    const csv = `'path' = 'in', 'format' = 'csv', 'csv.field-delimiter' = '~|~', 'csv.disable-quote-character' = 'true'`;
    expect(await select('(s STRING, b BYTES, n INT)', `${csv}, 'bytes-encoding' = 'hex'`)).to.deep.equal({
      s: '"Open',
      b: '/w==',
      n: 7,
    });
    expect(await select('', `${csv}, 'csv.header' = 'false', 'hive-partitioning' = 'true'`)).to.include({ n: 7 });
    const both = `CREATE TABLE t WITH ('connector' = 'filesystem', ${csv}, 'csv.quote-character' = '"'); SELECT * FROM t;`;
    expect((await space.run(['sql', '-e', both])).stderr).to.include('Remove one of them');
    space.write('t.json', '{"j":"[1]"}\n{"j":{"a":[[1]]}}\n');
    const script = `CREATE TABLE t WITH ('connector' = 'filesystem', 'path' = 't.json', 'json.strings' = 'text'); SELECT * FROM t;`;
    expect((await space.succeed(['sql', '-e', script])).stdout.split('\n')[0]).to.equal('{"j":[1]}');
  });

  it('loads Parquet files that disagree on a type into a table, with a policy for bad rows', async () => {
    const parquet = (data) => Buffer.from(parquetWriteBuffer({ columnData: [{ name: 'id', data }] }));
    const { table } = await load('t.csv', 'id\n1\n');
    space.write('a.parquet', parquet([2n]));
    space.write('b.parquet', parquet(['3']));
    await space.succeed(`load a.parquet b.parquet ${table} --skip-bad-rows`);
    expect(await space.ids(table)).to.deep.equal([1, 2, 3]);
  });

  it('still warns of changed values after many remarks on other files', async () => {
    const names = Array.from({ length: 51 }, (_, index) => `part${index}.csv`);
    for (const name of names) space.write(name, 'id,cost ($)\n1,2\n');
    const { table } = await load('first.csv', 'id,cost\n1,1.5\n');
    space.write('last.csv', 'id,cost\n1,1.23457E+15\n');
    const { stderr } = await space.succeed(['load', ...names, 'last.csv', table]);
    expect(stderr).to.include('Further remarks').and.include('1.23457E+15');
  });
});
