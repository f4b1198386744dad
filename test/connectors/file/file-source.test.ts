import { expect } from 'chai';
import { appendFileSync, readFileSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { fileSink, fileSource } from '../../../src/connectors/file/index.js';
import { memoryCheckpoints, pipeline } from '../../../src/index.js';
import { expectFailure } from '../../support/failure.js';
import { ledgerSink } from '../../support/ledger.js';
import { scratchDir } from '../../support/scratch.js';
import { collect, range } from '../../support/sequences.js';
import { fieldsOf, fileWith, load, loadText, runQuietly, writeRows } from '../../support/files.js';

const realData = (name) => join(import.meta.dirname, '../../../node_modules/vega-datasets/data', name);
const ndjson = (count) =>
  range(count)
    .map((id) => `{"id":${id}}\n`)
    .join('');

describe('fileSource', () => {
  describe('resumes after any batch with exactly the rest', () => {
    const schema = fieldsOf('id:INT64 text:STRING');
    const rows = range(3000).map((id) => ({
      id: BigInt(id),
      text: `Zoë ${id % 3 ? '' : '"\n'}${'x'.repeat(id % 200)}`,
    }));
    const utf16 = (bytes) => Buffer.from(`\ufeff${bytes}`, 'utf16le');
    const cases = [
      ['t.ndjson'],
      ['t.json'],
      ['t.csv'],
      ['t.csv.gz'],
      ['t.avro'],
      ['t.parquet'],
      ['utf16.csv', utf16],
      ['bom.ndjson', (bytes) => `\ufeff${bytes}`],
      ['latin.csv', (bytes) => Buffer.from(`${bytes}`, 'latin1')],
    ];
    for (const [name, resave] of cases) {
      it(`in ${name}`, async () => {
        const path = join(scratchDir(), name);
        await writeRows(rows, fileSink({ path, schema }));
        if (resave) writeFileSync(path, resave(readFileSync(path)));
        const whole = await load(path, { table: schema, maxRecordsPerSplitFetch: 700 });
        expect(whole.rows).to.deep.equal(rows);
        expect(whole.rests.length).to.be.at.least(5);
        for (const rest of whole.rests) {
          const resumed = await load(path, { table: schema, from: rest.split });
          expect(resumed.rows.map(({ id }) => Number(id)).join()).to.equal(
            range(rows.length - rest.rows, rest.rows).join(),
          );
        }
      });
    }
  });

  describe('when the input changes', () => {
    async function stoppedJob() {
      const path = fileWith('t.ndjson', ndjson(100));
      const [checkpoints, stop] = [memoryCheckpoints(), new AbortController()];
      const { sink, rows } = ledgerSink({}, { write: () => stop.abort() });
      const job = pipeline(fileSource({ path, maxRecordsPerSplitFetch: 10 })).to(sink);
      expect((await runQuietly(job, { checkpoints, signal: stop.signal })).status).to.equal('stopped');
      return { path, rows, resume: (options) => runQuietly(job, { checkpoints, ...options }) };
    }

    it('refuses to resume, also at the same size, and names --fresh', async () => {
      const { path, resume } = await stoppedJob();
      writeFileSync(path, ndjson(100).replace('99', '77'));
      expect((await expectFailure(resume, 'INPUT_CHANGED')).message).to.contain('--fresh');
      expect((await resume({ fresh: true })).rowsWritten).to.equal(100);
    });

    it('goes on when the file was only copied or touched', async () => {
      const { path, rows, resume } = await stoppedJob();
      rmSync(path);
      writeFileSync(path, ndjson(100));
      utimesSync(path, 1, 1);
      await resume();
      expect(rows.map(({ id }) => id)).to.deep.equal(range(100));
    });

    it('does not call a job finished whose file has grown since', async () => {
      const { path, resume } = await stoppedJob();
      await resume();
      appendFileSync(path, '{"id":100}\n');
      await expectFailure(resume, 'INPUT_CHANGED');
    });

    it('stops when the file changes while it is read', async () => {
      const path = fileWith('t.ndjson', ndjson(100));
      const { sink } = ledgerSink({}, { write: () => appendFileSync(path, '{"id":0}\n') });
      await expectFailure(
        runQuietly(pipeline(fileSource({ path, maxRecordsPerSplitFetch: 10 })).to(sink)),
        'INPUT_CHANGED',
      );
    });

    it('reads a repaired file if the job had committed nothing', async () => {
      const path = fileWith('t.ndjson', '{"id":\n');
      const checkpoints = memoryCheckpoints();
      const job = pipeline(fileSource({ path })).to(ledgerSink().sink);
      await expectFailure(runQuietly(job, { checkpoints }), 'BAD_ROW');
      writeFileSync(path, ndjson(2));
      expect((await runQuietly(job, { checkpoints })).rowsWritten).to.equal(2);
    });
  });

  describe('loses no digit of a JSON number', () => {
    const line =
      '{"i":9007199254740993,"n":12345678901234567890.123456789,"s":1234567890123456789012,"j":{"a":[0.10000000000000000001]},"f":0.30000000000000004,"t":"id 9007199254740993"}';

    it('for the columns of a table, wherever the line stands', async () => {
      const table = 'i:INT64 n:NUMERIC s:STRING j:JSON f:FLOAT64 t:STRING';
      const { rows } = await loadText('t.ndjson', `${line}\n${'{"i":1}\n'.repeat(40)}${line}\n${line}`, { table });
      const expected = {
        i: 9007199254740993n,
        n: '12345678901234567890.123456789',
        s: '1234567890123456789012',
        j: '{"a":[0.10000000000000000001]}',
        f: 0.1 + 0.2,
        t: 'id 9007199254740993',
      };
      expect([rows[0], rows[41], rows[42]]).to.deep.equal([expected, expected, expected]);
    });

    it('without columns, as bigints and decimal strings', async () => {
      const [row] = await collect(fileSource({ path: fileWith('t.ndjson', line) }));
      expect(row).to.deep.include({ i: 9007199254740993n, n: '12345678901234567890.123456789', f: 0.1 + 0.2 });
    });

    it('and rejects a number that its column cannot hold', async () => {
      const { rows, rejected } = await loadText(
        't.ndjson',
        '{"f":1e999}\n{"i":9007199254740992.5}\n{"i":9223372036854775808}\n{"i":4503599627370497.5}',
        { table: 'i:INT64 f:FLOAT64' },
      );
      expect(rows).to.deep.equal([]);
      expect(rejected).to.have.length(4);
    });
  });

  describe('reads JSON documents', () => {
    const cases = [
      ['an array', 't.json', '[{"a":1},\n{"a":2}]'],
      ['an array with a spare comma', 't.json', '[{"a":1},{"a":2},]'],
      ['an array named .ndjson', 't.ndjson', '[\n {"a":1},\n {"a":2}\n]'],
      ['lines named .json', 't.json', '{"a":1}\n{"a":2}\n'],
      ['objects as jq prints them', 't.ndjson', '{\n "a": 1\n}\n{\n "a": 2\n}\n'],
      ['GeoJSON features', 't.geojson', '{"features":[{"a":1},{"a":2}],"type":"FeatureCollection"}'],
      [
        'rows under keys',
        't.json',
        '{"x":{"b":"]\\""},"n":1,"d":{"rows":[{"a":1},{"a":2}],"z":null}}',
        { rowsAt: 'd.rows' },
      ],
      ['gzip without a telling name', 'data', gzipSync('{"a":1}\n{"a":2}')],
    ];
    for (const [what, name, content, options] of cases) {
      it(`of ${what}`, async () =>
        expect((await loadText(name, content, options)).rows).to.deep.equal([{ a: 1n }, { a: 2n }]));
    }

    it('and says so when a wrapper becomes the one row', async () => {
      const { rows, warnings } = await loadText('t.json', '{"data":[{"a":1},{"a":2}]}');
      expect(rows).to.have.length(1);
      expect(warnings.join()).to.contain('--rows-at');
    });

    it('but not one that is cut short, or lacks the keys', async () => {
      for (const text of ['[{"a":1},{"a":', '[{"a":1},', '[{"a":1}', '[{"a":1} {"a":2}]'])
        await expectFailure(loadText('t.json', text), 'BAD_FILE');
      await expectFailure(loadText('t.json', '{"a":[]}', { rowsAt: 'b' }), 'BAD_FILE');
    });
  });

  it('rejects what it cannot parse, with its line, and keeps the origins of the rows around it', async () => {
    const { rows, rejected } = await loadText('t.ndjson', '{"id":1}\n{"id":\n\n[2]\n{"id":"x"}\n{"id":3}', {
      table: 'id:INT64',
    });
    expect(rows).to.deep.equal([{ id: 1n }, { id: 3n }]);
    expect(rejected.map(({ row, origin }) => [row, origin])).to.deep.equal([
      ['{"id":', 'line 2'],
      ['[2]', 'line 4'],
      [{ id: 'x' }, 'line 5'],
    ]);
  });

  it('rejects a row that names a key twice, since one value would be lost', async () => {
    const lines = [
      '{"a":1,"a":2}',
      '{"j":[{"k" :1,"\\u006b":12345678901234567}]}',
      '{"a":1,"j":{"a":"\\": :","b":{"a":1}}}',
    ];
    const { rows, rejected } = await loadText('t.ndjson', lines.join('\n'), { table: 'a:INT64 j:JSON' });
    expect([rows.length, ...rejected.map(({ reason }) => /"(.)" twice/.exec(reason)[1])]).to.deep.equal([1, 'a', 'k']);
  });

  it('takes a name with other word breaks for a column only if no key names that exactly, and says so', async () => {
    const { rows, rejected, warnings } = await loadText(
      't.ndjson',
      '{"user id":1}\n{"userId":1,"user_id":2}\n{"_user_id":3}',
      { table: 'user_id:INT64' },
    );
    expect(rows).to.deep.equal([{ user_id: 1n }]);
    expect(rejected.map(({ column }) => column)).to.deep.equal(['userId', '_user_id']);
    expect(warnings[0]).to.contain('"user id"');
  });

  it('gives up one line for a stray quote in CSV, not the rows after it', async () => {
    const { rows, rejected } = await loadText(
      't.csv',
      'id,note\n1,"two\nlines"\n2,"open\n3,"ok"\n4,a,b\n5\n6,5" nail\n7,"open\n8,x',
    );
    expect(rows.map(({ id }) => Number(id))).to.deep.equal([1, 3, 6, 8]);
    expect(rejected.map(({ origin }) => origin)).to.deep.equal(['line 4', 'line 6', 'line 7', 'line 9']);
  });

  it('reads several files of several formats into one set of columns', async () => {
    const { columns, rows } = await load([
      fileWith('a.csv', 'id,name\n1,a\n'),
      fileWith('b.ndjson', '{"ID":2.5,"ok":true}'),
    ]);
    expect(columns).to.equal('id:FLOAT64 name:STRING ok:BOOL');
    expect(rows).to.deep.equal([
      { id: 1, name: 'a', ok: null },
      { id: 2.5, name: null, ok: true },
    ]);
  });

  it('keeps a key named __proto__ as data', async () => {
    for (const [name, text] of [
      ['t.csv', '__proto__,a\nx,1'],
      ['t.ndjson', '{"__proto__":"x","a":12345678901234567}'],
    ]) {
      expect(Object.entries((await loadText(name, text)).rows[0])[0]).to.deep.equal(['__proto__', 'x']);
    }
  });

  it('names what is wrong with a file that it cannot read', async () => {
    expect((await expectFailure(loadText('t.ndjson', 'id,name\n1,a'), 'BAD_FILE')).message).to.contain(
      'line 1: it is not valid JSON',
    );
    await expectFailure(load(join(scratchDir(), 'missing.csv')), 'FILE_NOT_FOUND');
    expect((await expectFailure(load(scratchDir()), 'BAD_FILE')).message).to.contain('directory');
    expect((await expectFailure(loadText('t.csv', 'PK\x03\x04...'), 'UNSUPPORTED')).message).to.contain(
      'save it as CSV',
    );
    await expectFailure(loadText('t.ndjson.gz', gzipSync(ndjson(100)).subarray(0, -10)), 'BAD_FILE');
    for (const name of ['t.avro', 't.parquet']) await expectFailure(loadText(name, 'id\n1\n'), 'BAD_FILE');
    await expectFailure(loadText('t.csv', 'a,b\n1,2', { table: 'id:INT64' }), 'SCHEMA_MISMATCH');
    await expectFailure(() => fileSource({ path: 't.csv', encoding: 'klingon' }), 'BAD_OPTIONS');
  });

  describe('on real data', () => {
    it('keeps ZIP codes as text', async () => {
      const { columns, rows } = await load(realData('zipcodes.csv'));
      expect(columns).to.equal(
        'zip_code:STRING latitude:FLOAT64 longitude:FLOAT64 city:STRING state:STRING county:STRING',
      );
      expect([rows.length, rows[0].zip_code]).to.deep.equal([42049, '00501']);
    });

    it('renames only the column whose name BigQuery forbids, and says so', async () => {
      const { rows, rejected, warnings } = await load(realData('birdstrikes.csv'));
      expect([rows.length, rejected.length]).to.deep.equal([10000, 0]);
      expect(rows[0]).to.include({ 'Flight Date': '1990-01-08', 'Cost Total': 0n, 'Effect Amount of damage': 'None' });
      expect(warnings.join()).to.contain('"Cost Total $"');
    });

    it('gives nested GeoJSON back as it was', async () => {
      const { rows } = await load(realData('earthquakes.json'));
      const plain = JSON.stringify(rows, (_, value) => (typeof value === 'bigint' ? Number(value) : value));
      expect(plain).to.equal(JSON.stringify(JSON.parse(readFileSync(realData('earthquakes.json'), 'utf8')).features));
    });

    it('reads Parquet that Polars wrote', async () => {
      for await (const row of fileSource({ path: realData('flights-3m.parquet') })) {
        return expect(row).to.deep.equal({
          date: '2001-01-01T00:01:00',
          delay: 33n,
          distance: 2176n,
          origin: 'LAS',
          destination: 'PHL',
        });
      }
      expect.fail('no row came');
    });
  });
});
