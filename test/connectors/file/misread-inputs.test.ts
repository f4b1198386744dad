import { expect } from 'chai';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { silentLogger } from '../../../src/core/logger.js';
import { bigQuerySink, fileSink, fileSource, memoryCheckpoints, pipeline } from '../../../src/index.js';
import { useWorkspace } from '../../support/workspace.js';
import { scratchDir } from '../../support/scratch.js';
import { fieldsOf, fileWith, load, loadText, runQuietly, writeRows } from '../../support/files.js';

const warningsOf = async (text, options = {}, name = 't.csv') =>
  (await loadText(name, text, options)).warnings.join('\n');
const parquet = (name, data) =>
  fileWith('t.parquet', Buffer.from(parquetWriteBuffer({ columnData: [{ name, data }] })));

describe('input that would give a wrong table', () => {
  const space = useWorkspace();
  let tables = 0;

  /** Gives a function that loads into one new table. */
  async function tableOf(columns) {
    const options = {
      ...space.bigquery.connection,
      table: `d.t${++tables}`,
      deliveryGuarantee: 'exactly-once',
    } as const;
    await writeRows([], bigQuerySink({ ...options, schema: fieldsOf(columns), enableTableCreation: true }));
    return async (source, sink = {}, run = {}) => {
      const warnings = [];
      const logger = { ...silentLogger, warn: (message) => warnings.push(message) };
      await runQuietly(pipeline(fileSource(source)).to(bigQuerySink({ ...options, ...sink })), { logger, ...run });
      return { said: warnings.join('\n'), rows: await space.bigquery.rows(options.table) };
    };
  }

  /** Loads a file whose rows are all bad, and then its repaired letters. */
  async function throughLetters(columns, source, repair, again = {}) {
    const into = await tableOf(columns);
    const path = join(scratchDir(), 'letters.ndjson');
    const first = await into(source, { onBadRow: fileSink({ path }) });
    expect(first.rows).to.deep.equal([]);
    const letters = [];
    for await (const letter of fileSource({ path, unwrapDeadLetters: false }))
      letters.push(JSON.stringify({ ...letter, row: repair(letter.row) }));
    return { first: first.said, ...(await into({ path: fileWith('repaired.ndjson', letters.join('\n')), ...again })) };
  }

  describe('several files', () => {
    it('warns of a header among the rows', async () => {
      for (const text of ['a,b\nx,y\na,b\n', 'a\nx\na\n', '\ufeff"a","b"\nx,y\n\ufeff"a","b"\n', ',b\n0,y\n,b\n'])
        expect(await warningsOf(text), text).to.match(/line 3 has the names of the columns/);
      expect(await warningsOf('a,b\nx,y\n', { header: false, table: 'a:STRING b:STRING' })).to.match(/line 1 has the/);
      expect(await warningsOf('a,b\na,y\nx,b\n,b\n')).to.equal('');
    });

    it('warns of a part whose first row is taken for a header', async () => {
      const first = fileWith('a.csv', 'name,city\nAnn,Oslo\n');
      expect((await load([first, fileWith('b.csv', 'Bo,Rome\nCy,Bern\n')])).warnings.join()).to.match(
        /b\.csv.*no name/,
      );
      expect((await load([first, fileWith('b.csv', 'Name,land\nCy,CH\n')])).warnings).to.deep.equal([]);
    });

    it('warns of a file that is named twice, and not of a copy', async () => {
      const [path, copy] = [fileWith('a.csv', 'id\n1\n'), fileWith('a.csv', 'id\n1\n')];
      expect((await load([path, copy, path])).warnings.join()).to.include('read twice');
      expect((await load([path, copy])).warnings).to.deep.equal([]);
    });

    it('warns of UTF-8 that is read in another encoding', async () => {
      const options = { encoding: 'windows-1252' };
      expect(await warningsOf('name\nJosé\n', options)).to.include('looks like UTF-8');
      expect(await warningsOf(Buffer.from('name\nJosé\n', 'latin1'), options)).to.equal('');
      expect(await warningsOf('name\nJose\n', options)).to.equal('');
    });
  });

  it('warns of a rerun that would read the files in another way', async () => {
    const into = await tableOf('id:INT64 s:STRING');
    const [path, checkpoints] = [fileWith('t.csv', 'id,s\n1,NA\n'), memoryCheckpoints()];
    await into({ path }, {}, { checkpoints });
    expect((await into({ path, dateOrder: 'dmy' }, {}, { checkpoints })).said).not.to.include('another setting');
    const rerun = await into({ path, nullMarker: 'NA' }, {}, { checkpoints });
    expect(rerun.said).to.match(/another setting of --null-marker.*--fresh/);
    expect(rerun.rows).to.deep.equal([{ id: 1n, s: 'NA' }]);
    const fresh = await into({ path, nullMarker: 'NA' }, {}, { checkpoints, fresh: true });
    expect(fresh.rows.at(-1)).to.deep.equal({ id: 1n, s: null });
    expect(fresh.said).not.to.include('another setting');
  });

  it("warns of the escapes in a database's text format", async () => {
    const text = 'a\tb\n\\N\tx\ny\tone\\ntwo\n';
    expect(await warningsOf(text, { nullMarker: '\\N' })).to.match(/line 3 has a backslash/);
    expect(await warningsOf('a\tb\nx\tC:\\temp\n')).to.equal('');
  });

  it('warns of rows that stand under keys where rowsAt leads', async () => {
    const at = (data) => warningsOf(JSON.stringify({ data }), { rowsAt: 'data' }, 't.json');
    expect(await at({ ann: { age: 1 }, bo: { age: 2 } })).to.include('one row at "data"');
    expect(await at([{ user: { age: 1 } }])).to.equal('');
  });

  describe('null markers', () => {
    it('match a quoted field when they have quotes, as the warning says', async () => {
      const text = '"id","s"\n"1","NA"\n';
      expect(await warningsOf(text, { nullMarker: 'NA' })).to.include(`--null-marker '"NA"'`);
      const { rows, warnings } = await loadText('t.csv', text, {
        nullMarker: ['NA', '"NA"'],
        table: 'id:INT64 s:INT64',
      });
      expect([rows, warnings]).to.deep.equal([[{ id: 1n, s: null }], []]);
      expect(await warningsOf('"id","s"\n1,"NA"\n2,NA\n', { nullMarker: 'NA' })).to.equal('');
    });

    it('match a number in JSON', async () => {
      const { rows } = await loadText('t.ndjson', '{"n":-999}\n{"n":-999.0}\n{"n":1.5}\n', { nullMarker: '-999' });
      expect(rows).to.deep.equal([{ n: null }, { n: null }, { n: 1.5 }]);
    });
  });

  describe('types', () => {
    it('warns of a code in a JSON string that loses its zeros', async () => {
      const into = await tableOf('zip:INT64');
      expect((await into({ path: fileWith('t.ndjson', '{"zip":"00501"}\n') })).said).to.include('leading zeros');
    });

    it("warns once of a file's own type, also behind a schema or among files that differ", async () => {
      const into = await tableOf('sold_at:DATE');
      const path = parquet('sold_at', [new Date(1e12)]);
      for (const [source, sink] of [
        [{ path }, {}],
        [{ path }, { schema: fieldsOf('sold_at:DATE') }],
        [{ path: [fileWith('t.csv', 'sold_at\n2024-03-05\n'), parquet('Sold At', [new Date(1e12)])] }, {}],
      ])
        expect((await into(source, sink)).said.match(/TIMESTAMP in the input and DATE/g)).to.have.length(1);
    });

    it('says nothing of text for BYTES once its encoding is given', async () => {
      const into = await tableOf('b:BYTES');
      const path = parquet('b', ['6869']);
      expect(await into({ path, bytesEncoding: 'hex' })).to.deep.equal({ said: '', rows: [{ b: Buffer.from('hi') }] });
      expect((await into({ path })).said).to.include('STRING in the input and BYTES');
    });

    it('warns of words for BYTES, and of no base64', async () => {
      const into = await tableOf('b:BYTES');
      const lines = (texts) => ({ path: fileWith('t.ndjson', texts.map((b) => JSON.stringify({ b })).join('\n')) });
      const encoded = Array.from({ length: 512 }, (_, n) => Buffer.alloc(1 + (n >> 8), n).toString('base64'));
      expect((await into(lines([...encoded, ...encoded.map((b) => b.replaceAll('=', ''))]))).said).to.equal('');
      expect((await into(lines(['Ann']))).said).to.include('--bytes-encoding utf8');
      expect((await into({ ...lines(['Ann']), bytesEncoding: 'utf8' })).rows.at(-1).b.toString()).to.equal('Ann');
    });

    it('names an option that no column has a use for', async () => {
      expect(await warningsOf('b\n6869\n', { bytesEncoding: 'hex' })).to.match(/--bytes-encoding has no effect/);
      expect(await warningsOf('{"j":"[1]"}', { jsonStrings: 'text' }, 't.ndjson')).to.match(/--json-strings has no/);
    });
  });

  describe('dead letters', () => {
    for (const again of [{}, { bytesEncoding: 'utf8', jsonStrings: 'text' }]) {
      it(`keep decoded values when they are loaded with ${JSON.stringify(again)}`, async () => {
        // The sink rejects the first line, and the source the second.
        const text = '{"d":"BAD","b":"abcd","j":"[1]"}\n{"d":"45000","b":"abcd","j":"[1]"}\n';
        const source = { path: fileWith('t.ndjson', text), bytesEncoding: 'utf8', jsonStrings: 'text' };
        const repair = (row) => row.replace(/BAD|45000/, '2024-03-05');
        const { rows } = await throughLetters('d:DATE b:BYTES j:JSON', source, repair, again);
        expect(rows).to.deep.equal(Array(2).fill({ d: '2024-03-05', b: Buffer.from('abcd'), j: '[1]' }));
      });
    }

    function inFolder(name, text) {
      const folder = join(scratchDir(), 'dt=2024-03-05', 'city=Oslo%2C N');
      mkdirSync(folder, { recursive: true });
      writeFileSync(join(folder, name), text);
      return join(folder, name);
    }
    const columns = 'id:INT64 s:STRING dt:DATE city:STRING';

    for (const [name, text, options] of [
      ['t.ndjson', '{"id":1,BAD"s":"x"}\n'],
      ['t.json', '[{"id":1,BAD"s":"x"}]'],
      ['t.csv', 'id,s\n1,x,BAD\n', { delimiter: ',', skipLines: 0 }],
      ['t.csv', 'id::s\n1::x::BAD\n', { delimiter: '::', quote: 'none', skipLines: 0 }],
    ] as [string, string, object?][]) {
      it(`hold the folders' values for ${JSON.stringify(text)}`, async () => {
        const repair = (row) => row.replace(/(,|::)BAD$|BAD/, '');
        const { first, rows } = await throughLetters(columns, { path: inFolder(name, text), ...options }, repair);
        expect(rows).to.deep.equal([{ id: 1n, s: 'x', dt: '2024-03-05', city: 'Oslo, N' }]);
        expect(first).not.to.include('lacks');
      });
    }

    it("warn of a line that has no place for the folders' values", async () => {
      const { warnings, rejected } = await load(inFolder('t.ndjson', '{"id":1}\nd":2}\n'), { table: columns });
      expect(warnings.join()).to.match(/lacks what its folder gives it, such as "dt"/);
      expect(rejected[0].row).to.equal('d":2}');
    });
  });

  describe('ordinary input', () => {
    it('gets no warning for prices without their last zero', async () => {
      for (const values of ['19.90 5.5', '19.90 19.5', '1.10 1.5 4.99', '2.10 5.5'])
        expect(await warningsOf(`x\n${values.replaceAll(' ', '\n')}\n`), values).to.equal('');
      expect(await warningsOf('price,conversion\n1.10,0.50\n1.5,0.25\n')).to.equal('');
    });

    it('gets none for an address of two lines', async () => {
      expect(await warningsOf('id,address\n1,"Storgata 1\nOslo, Norway"\n')).to.equal('');
      expect(await warningsOf('id,text\n1,"Open\n2,12"\n')).to.include('quotes join 2 lines');
    });

    it('gets none for one row of records', async () => {
      expect(await warningsOf('{"user":{"id":1},"meta":{"page":2}}', {}, 't.json')).to.equal('');
    });

    it('gets none for a folder that the path does not name', async () => {
      const folder = join(scratchDir(), 'env=prod');
      mkdirSync(folder);
      writeFileSync(join(folder, 't.csv'), 'id\n1\n');
      const home = process.cwd();
      process.chdir(folder);
      try {
        expect((await load('t.csv')).warnings).to.deep.equal([]);
      } finally {
        process.chdir(home);
      }
    });
  });
});
