import avro from 'avsc';
import { expect } from 'chai';
import fc from 'fast-check';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { openDuckDb } from '../../support/duckdb.js';
import { damaged, damages, fuzz, orRefusal } from '../../support/fuzzing.js';
import { scratchDir } from '../../support/scratch.js';
import { load } from '../../support/files.js';

const texts = fc.string({ unit: fc.constantFrom('a', 'é', '😀', '\0', '"'), maxLength: 6 });
const tables = fc.array(
  fc.record({ id: fc.integer(), s: fc.option(texts), list: fc.array(fc.integer(), { maxLength: 3 }) }),
  { minLength: 1, maxLength: 12 },
);
const plain = (rows) => rows.map(({ id, s, list }) => ({ id: Number(id), s, list: (list ?? []).map(Number) }));
const COLUMNS = 'id:INT64 s:STRING list:INT64[]';

const AVRO_SCHEMA = {
  type: 'record',
  name: 'Row',
  fields: [
    { name: 'id', type: 'long' },
    { name: 's', type: ['null', 'string'] },
    { name: 'list', type: { type: 'array', items: 'long' } },
  ],
};
const avroType = avro.Type.forSchema(AVRO_SCHEMA);
const syncMarker = Buffer.from('0123456789abcdef');

describe('Avro and Parquet files under generated input', () => {
  let folder, connection, close;
  async function connect() {
    ({ connection, close } = await openDuckDb({ enable_external_file_cache: 'false', memory_limit: '256MB' }));
  }
  before(() => ((folder = scratchDir()), connect()));
  after(() => close());

  /** Each is written and read by a library that we did not write. `size` is that of a block or a row group. */
  const FORMATS = {
    avro: {
      codecs: ['null', 'deflate'],
      async write(path, rows, codec, size) {
        const encoder = new avro.streams.BlockEncoder(avroType, { codec, blockSize: size, syncMarker });
        writeFileSync(path, Buffer.concat(await Readable.from(rows).pipe(encoder).toArray()));
      },
      read: (path) =>
        Readable.from([readFileSync(path)])
          .pipe(new avro.streams.BlockDecoder())
          .toArray(),
    },
    parquet: {
      codecs: ['uncompressed', 'snappy', 'gzip', 'zstd'],
      async write(path, rows, codec, size) {
        const shape = '[{"id":"BIGINT","s":"VARCHAR","list":["BIGINT"]}]';
        const query = `SELECT UNNEST(r) FROM (SELECT UNNEST(from_json($1, '${shape}')) AS r)`;
        const layout = `parquet_version ${size % 2 ? 'v1' : 'v2'}, dictionary_size_limit ${size % 3 ? 100 : 0}`;
        await connection.run(`CREATE OR REPLACE TABLE t AS ${query}`, [JSON.stringify(rows)]);
        await connection.run(`COPY t TO '${path}' (FORMAT parquet, COMPRESSION ${codec}, ${layout})`);
      },
      async read(path) {
        try {
          return (await connection.runAndReadAll(`FROM read_parquet('${path}')`)).getRowObjectsJS();
        } catch (error) {
          // An internal error ends the whole instance.
          if (/INTERNAL|FATAL/.test(error.message)) await (close(), connect());
          throw error;
        }
      },
    },
  };

  for (const [format, { codecs, write, read }] of Object.entries(FORMATS)) {
    const files = fc.tuple(tables, fc.constantFrom(...codecs), fc.integer({ min: 1, max: 64 }));

    fuzz(
      `${format} gives its rows wherever its blocks end, and after a resume at any row`,
      { runs: 25 },
      fc.asyncProperty(files, async ([rows, codec, size]) => {
        const path = join(folder, `t.${format}`);
        await write(path, rows, codec, size);
        const whole = await load(path, { maxRecordsPerSplitFetch: 1 });
        expect(plain(whole.rows)).to.deep.equal(plain(rows));
        for (const { split, rows: before } of whole.rests)
          expect((await load(path, { from: split })).rows).to.deep.equal(whole.rows.slice(before));
      }),
    );

    fuzz(
      `damaged ${format} gives the oracle's rows, a bad row or an error of ours`,
      { runs: 30 },
      fc.asyncProperty(
        files,
        fc.array(damages(), { minLength: 8, maxLength: 8 }),
        async ([rows, ...layout], trials) => {
          const path = join(folder, `t.${format}`);
          await write(path, rows, ...layout);
          const whole = readFileSync(path);
          for (const edits of trials) {
            writeFileSync(path, damaged(whole, edits));
            const result = await orRefusal(() => load(path));
            // One edit may change a value while another hits statistics, which only the oracle reads.
            if (edits.length > 1) continue;
            if (result.refused || result.rejected.length > 0 || result.columns !== COLUMNS) continue;
            const ours = JSON.stringify(plain(result.rows));
            if (ours === JSON.stringify(plain(rows))) continue;
            // These formats have no checksum over most bytes, so damage can make another valid file.
            const expected = await read(path).then(plain, (error) => error.message);
            expect(ours).to.equal(JSON.stringify(expected));
          }
        },
      ),
    );
  }
});
