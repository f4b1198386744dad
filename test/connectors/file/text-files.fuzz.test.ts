import { expect } from 'chai';
import { parse as parseCsv } from 'csv-parse/sync';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { isUtf8 } from 'node:buffer';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { gunzipSync, gzipSync } from 'node:zlib';
import { damaged, damages, fuzz, orRefusal } from '../../support/fuzzing.js';
import { scratchDir } from '../../support/scratch.js';
import { load } from '../../support/files.js';

const SYNTAX = ['\\', '"', '""', ',', ';', '\n', '\r\n', '\t', ' ', '{', '}', '[', ']', ':', 'u0041', 'n'];
const texts = fc
  .array(fc.constantFrom(...SYNTAX, 'a', 'é', '€', '😀', '\ufeff', '\u2028', '\ufffd'), { maxLength: 5 })
  .map((pieces) => pieces.join(''));
const tables = fc
  .array(fc.record({ a: texts, b: fc.option(texts) }), { minLength: 1, maxLength: 5 })
  .map((rows) => rows.map(({ a, b }, index) => ({ id: `r${index}`, a, b })));

const attempt = (work) => {
  try {
    return work();
  } catch {
    return undefined;
  }
};
const csvCell = (text) => (text === null ? '' : /^[\wé€😀\\]+$/u.test(text) ? text : `"${text.replaceAll('"', '""')}"`);
const csvRows = (text, { delimiter = ',', quote = '"' }: { delimiter?: string; quote?: string | false } = {}) =>
  parseCsv(text, {
    delimiter,
    quote,
    escape: quote || null,
    columns: true,
    record_delimiter: ['\r\n', '\n'],
    cast: (cell, { quoting }) => (cell === '' && !quoting ? null : cell),
  });
const jsonLines = (text) => text.split('\n').filter((line) => line.trim() !== '');

/** How each form is written, and how a parser that we did not write reads it. */
const FORMS = {
  array: { name: 't.json', write: (rows) => JSON.stringify(rows), oracle: JSON.parse },
  indented: {
    name: 't.json',
    write: (rows, end) => JSON.stringify(rows, null, 1).replaceAll('\n', end),
    oracle: JSON.parse,
  },
  wrapped: {
    name: 't.json',
    options: { rowsAt: 'data.rows' },
    write: (rows) => JSON.stringify({ [`-${rows[0].a}`]: rows[0], data: { note: rows[0].a, rows }, last: rows[0].b }),
    oracle: (text) => [JSON.parse(text).data.rows].flat(),
  },
  lines: {
    name: 't.ndjson',
    write: (rows, end) => rows.map((row) => JSON.stringify(row)).join(end) + (rows.length % 2 ? end : ''),
    oracle: (text) => jsonLines(text).map((line) => JSON.parse(line)),
  },
  csv: {
    name: 't.csv',
    options: { delimiter: ',', skipLines: 0 },
    write: (rows, end) => ['id,a,b', ...rows.map((row) => Object.values(row).map(csvCell).join(','))].join(end),
    oracle: (text) => csvRows(text),
  },
};

const files = fc.record({
  form: fc.constantFrom(...Object.keys(FORMS), 'csv', 'lines'),
  rows: tables,
  end: fc.constantFrom('\n', '\r\n'),
  chunkBytes: fc.oneof(fc.constant(1), fc.integer({ min: 2, max: 64 })),
  maxRecordsPerSplitFetch: fc.constantFrom(1, 1, 2, 100),
  acceptsBlocks: fc.boolean(),
});

/** Fields as they are written, full of the delimiter's own characters and of both quotes. */
const dialectFiles = fc
  .record({
    delimiter: fc.constantFrom('~|~', '||', '::', '|~', '<=>', '\t\t', ', ', ' | ', '€', '§§', '😀', '\x01', '\t', ';'),
    quote: fc.constantFrom('"', "'", 'none'),
  })
  .chain(({ delimiter, quote }) => {
    const madeOf = (...pieces) =>
      fc.array(fc.constantFrom('a', 'é', ' ', '\\', ...pieces), { maxLength: 4 }).map((parts) => parts.join(''));
    const bare = madeOf(...['"', "'"].filter((sign) => sign !== quote));
    const quoted = madeOf(delimiter, ...delimiter, '"', "'", '\n', '\r\n').map(
      (text) => quote + text.replaceAll(quote, quote + quote) + quote,
    );
    const field = fc.oneof(bare, bare, madeOf(...delimiter), ...(quote === 'none' ? [] : [quoted, quoted, quoted]));
    const records = fc.array(fc.tuple(field, field), { minLength: 1, maxLength: 3 });
    return records.map((drawn) => ({ delimiter, quote, records: drawn }));
  });

const encodings = fc.constantFrom(
  { encoding: 'utf8' },
  { encoding: 'utf8' },
  { encoding: 'utf8', addBOM: true },
  { encoding: 'utf-16le', addBOM: true },
  { encoding: 'utf-16be', addBOM: true },
  { encoding: 'utf16be', isNamed: true },
  { encoding: 'utf-32be', addBOM: true },
);

/** No gzip, or the lengths of the members with the zero bytes behind each. */
const packings = fc.option(fc.array(fc.tuple(fc.nat(80), fc.constantFrom(0, 0, 1, 20)), { maxLength: 3 }), { freq: 2 });

function packed(bytes, members) {
  if (members === null) return bytes;
  let at = 0;
  const pieces = [...members, [Infinity, 0]].flatMap(([length, zeros]) => [
    gzipSync(bytes.subarray(at, (at += length))),
    Buffer.alloc(zeros),
  ]);
  return Buffer.concat(pieces);
}

describe('text files under generated input', () => {
  let folder;
  before(() => (folder = scratchDir()));

  function reader({ form, chunkBytes, maxRecordsPerSplitFetch, acceptsBlocks }, bytes, given = {}) {
    const path = join(folder, FORMS[form].name);
    writeFileSync(path, bytes);
    const options = { chunkBytes, maxRecordsPerSplitFetch, acceptsBlocks, ...FORMS[form].options, ...given };
    return (more = {}) => load(path, { table: 'id:STRING a:STRING b:STRING', ...options, ...more });
  }

  fuzz(
    "give the oracle's rows wherever their chunks end, and after a resume at any row",
    { runs: 120 },
    fc.asyncProperty(files, encodings, packings, async (file, { encoding, addBOM, isNamed }, members) => {
      const { write, oracle } = FORMS[file.form];
      const text = write(file.rows, file.end);
      const expected = oracle(text);
      const bytes = packed(iconv.encode(text, encoding, { addBOM }), members);
      const read = reader(file, bytes, isNamed && { encoding });
      const { rows, rejected, rests } = await read();
      expect({ rows, rejected }).to.deep.equal({ rows: expected, rejected: [] });
      for (const { split, rows: before } of rests)
        expect((await read({ from: split, chunkBytes: 67 - file.chunkBytes })).rows).to.deep.equal(
          expected.slice(before),
        );
    }),
  );

  fuzz(
    "give the oracle's rows, a bad row or an error of ours when they are damaged, at any chunk size",
    { runs: 300 },
    fc.asyncProperty(files, damages(SYNTAX), async (file, edits) => {
      const { write, oracle } = FORMS[file.form];
      const bytes = damaged(Buffer.from(write(file.rows, file.end)), edits);
      const read = reader(file, bytes);
      const outcome = async (more) => {
        const { refused, rows, rejected, warnings } = await orRefusal(() => read(more));
        // Within a batch, each stage reports its own bad rows.
        return { refused, rows, rejected: rejected?.map((bad) => inspect(bad)).sort(), warnings };
      };
      const result = await outcome({});
      expect(result).to.deep.equal(await outcome({ chunkBytes: undefined, acceptsBlocks: false }));
      if (result.refused || result.rejected.length > 0 || result.warnings.length > 0) return;

      if (file.form !== 'wrapped') expect(isUtf8(bytes), 'bytes that are not UTF-8 are reported').to.equal(true);
      const text = bytes.toString().replace(/^\ufeff/, '');
      const expected = attempt(() => oracle(text));
      // What the oracles refuse and we read on purpose, such as a spare comma or an inch mark, has examples elsewhere.
      if (expected === undefined) return;
      const hasPlainColumns = file.form !== 'csv' || (/^id,a,b\r?\n/.test(text) && !/\r(?!\n)/.test(text));
      const isPlain = (row) =>
        Object.entries(row).every(
          ([key, value]) => /^(id|a|b)$/.test(key) && (value === null || typeof value === 'string'),
        );
      const rows = [expected].flat();
      if (hasPlainColumns && rows.every(isPlain))
        expect(result.rows).to.deep.equal(rows.map((row) => ({ id: null, a: null, b: null, ...row })));
    }),
  );

  fuzz(
    'give the rows that csv-parse gives, or report them, for each delimiter and quote',
    { runs: 150 },
    fc.asyncProperty(files, dialectFiles, async (file, { delimiter, quote, records }) => {
      const lines = [['id', 'a', 'b'], ...records.map((cells, index) => [`r${index}`, ...cells])];
      const text = lines.map((cells) => cells.join(delimiter)).join(file.end);
      const expected = attempt(() => csvRows(text, { delimiter, quote: quote !== 'none' && quote }));
      const read = reader({ ...file, form: 'csv' }, text, { delimiter, quote });
      const { rows, rejected, rests } = await read();
      if (expected === undefined) {
        // We alone read a quote inside a bare field, spaces after a closing one, and a delimiter after each row.
        const endsOpen = text
          .split(file.end)
          .slice(1)
          .every((line) => line.endsWith(delimiter));
        if (quote === 'none' && !endsOpen) expect(rejected).not.to.deep.equal([]);
        return;
      }
      expect({ rows, rejected }).to.deep.equal({ rows: expected, rejected: [] });
      for (const { split, rows: before } of rests)
        expect((await read({ from: split })).rows).to.deep.equal(expected.slice(before));
    }),
  );

  fuzz(
    'give all rows or an error of ours when their gzip is damaged',
    { runs: 100 },
    fc.asyncProperty(files, packings.filter(Boolean), damages(), async (file, members, edits) => {
      const content = Buffer.from(FORMS[file.form].write(file.rows, file.end));
      const bytes = damaged(packed(content, members), edits);
      fc.pre(bytes[0] === 0x1f && bytes[1] === 0x8b);
      const { refused, rows } = await orRefusal(reader(file, bytes));
      if (refused) return;
      // Whole members may have been cut off or repeated, which no reader can tell.
      const isWhole = attempt(() => gunzipSync(bytes).equals(content));
      expect(isWhole, 'zlib accepts it too').to.be.a('boolean');
      // Zlib stops at zero padding, and so does not see a member that was repeated behind it.
      if (isWhole && edits.every(({ kind }) => kind !== 'repeat')) expect(rows).to.deep.equal(file.rows);
    }),
  );
});
