import { expect } from 'chai';
import fc from 'fast-check';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CsvScanner } from '../../../src/connectors/file/csv/csv-scanner.js';
import { escapeFormula, unescapeFormula } from '../../../src/connectors/file/csv/formulas.js';
import { fileSink } from '../../../src/connectors/file/index.js';
import { exactJsonText, parseExactJson } from '../../../src/connectors/file/json/exact-json.js';
import { readSchemaFile } from '../../../src/connectors/file/schema-file.js';
import { BqStreamError } from '../../../src/core/errors.js';
import { silentLogger } from '../../../src/core/logger.js';
import { parseDecimal } from '../../../src/schema/values/decimal.js';
import { damaged, damages, fuzz } from '../../support/fuzzing.js';
import { scratchDir } from '../../support/scratch.js';
import { range } from '../../support/sequences.js';
import { fieldsOf, load, writeRows } from '../../support/files.js';

const madeOf = (...pieces) => fc.array(fc.constantFrom(...pieces), { maxLength: 12 }).map((parts) => parts.join(''));

const expectOurs = (error) => expect(error, error.stack).to.be.instanceOf(BqStreamError);

describe('file parsers under generated input', () => {
  let folder;
  before(() => (folder = scratchDir()));

  const cell = fc.option(madeOf('a', ',', '"', '\n', '\r\n', ' ', 'é'));
  const written = (text) => (text === null ? '' : /^[aé]+$/.test(text) ? text : `"${text.replaceAll('"', '""')}"`);
  fuzz(
    'split any CSV back into its cells',
    { runs: 120 },
    fc.property(fc.array(fc.array(cell, { minLength: 1 })), fc.constantFrom('\n', '\r\n'), (records, end) => {
      const text = records.map((cells) => cells.map(written).join(',') + end).join('');
      const scanner = new CsvScanner(text, { delimiter: ',', newline: '\n' });
      expect(records.map(() => scanner.next())).to.deep.equal(records);
      expect([scanner.isDone, scanner.lines]).to.deep.equal([true, text.split('\n').length - 1]);
    }),
  );

  const texts = madeOf(
    '{',
    '}',
    '[',
    ']',
    ':',
    ',',
    '"',
    '\\',
    '"k":',
    '12345678901234567890',
    '0',
    '.',
    '-',
    'e400',
    ' ',
  );
  const parses = (parse, text) => {
    try {
      return parse(text) !== undefined;
    } catch (error) {
      return /twice/.test(error.message);
    }
  };
  fuzz(
    'accept exactly the JSON that JSON.parse accepts',
    { runs: 1200 },
    fc.property(texts, (text) => parses(parseExactJson, text) === parses(JSON.parse, text)),
  );

  const numbers = fc.stringMatching(/^-?[1-9][0-9]{0,24}(\.[0-9]{1,24})?(e-?[0-9])?$/);
  fuzz(
    'keep the value of any JSON number, at any place in a line',
    { runs: 400 },
    fc.property(fc.string(), numbers, (before, number) => {
      const [text, value] = parseExactJson(`[${JSON.stringify(before)},${number}]`);
      expect([text, parseDecimal(exactJsonText(value), 40)]).to.deep.equal([before, parseDecimal(number, 40)]);
    }),
  );

  fuzz(
    'undo the escaping of any text',
    { runs: 800 },
    fc.property(madeOf("'", '=', '-', '5', ' ', '\t', 'a'), (text) => unescapeFormula(escapeFormula(text)) === text),
  );

  const digits = madeOf(
    '1',
    '0',
    '12',
    '123',
    '2024',
    '.',
    ',',
    '-',
    '/',
    ':',
    ' ',
    'e',
    'T',
    'Z',
    'true',
    'NaN',
    '2024-03-05',
    '01:02:03',
    '9'.repeat(19),
  );
  const short = digits.map((text) => text.slice(0, 1 + ((text.length * 7) % 24)));
  const json = fc.jsonValue({ maxDepth: 3 }).map((value) => JSON.stringify({ v: value }));
  const files = fc.oneof(
    fc
      .array(short, { minLength: 1, maxLength: 2 })
      .map((cells) => ['t.csv', ['id;v', ...cells.map((text) => `1;${text}`)], cells.length]),
    fc
      .array(
        fc.oneof(
          json,
          short.map((v) => JSON.stringify({ v })),
        ),
        { minLength: 1, maxLength: 3 },
      )
      .map((lines) => ['t.ndjson', lines, lines.length]),
  );
  fuzz(
    'infer columns that take every row, or say what is ambiguous',
    { runs: 80 },
    fc.asyncProperty(files, async ([name, lines, count]) => {
      writeFileSync(join(folder, name), lines.join('\n'));
      const result = await load(join(folder, name)).catch((error) => error);
      if (result instanceof Error) expect(result.code, result.stack).to.equal('AMBIGUOUS_INPUT');
      else expect([result.rejected, result.rows.length]).to.deep.equal([[], count]);
    }),
  );

  const schema = [
    ...fieldsOf('id:INT64 s:STRING n:NUMERIC at:TIMESTAMP ok:BOOL'),
    { name: 'r', type: 'RECORD', mode: 'REPEATED', fields: fieldsOf('f:FLOAT64[]') },
  ];
  const rows = range(20).map((id) => ({
    id,
    s: `é"${id % 3}`,
    n: '1.5',
    at: new Date(id),
    ok: id % 2 === 0,
    r: [{ f: [id, 0.5] }],
  }));
  for (const name of ['t.ndjson', 't.json', 't.csv', 't.csv.gz', 't.avro', 't.parquet']) {
    describe(`a damaged ${name}`, () => {
      let path, whole;
      before(async () => {
        path = join(scratchDir(), name);
        await writeRows(rows, fileSink({ path, schema }));
        whole = readFileSync(path);
      });

      fuzz(
        'ends with rows or with an error of ours',
        { runs: 40 },
        fc.asyncProperty(damages(), fc.boolean(), async (edits, hasTable) => {
          writeFileSync(path, damaged(whole, edits));
          await load(path, { table: hasTable ? schema : undefined }).catch(expectOurs);
        }),
      );
    });
  }

  fuzz(
    'end a damaged schema file with columns or with an error of ours',
    { runs: 40 },
    fc.asyncProperty(damages(), async (edits) => {
      const path = join(folder, 's.json');
      writeFileSync(path, damaged(Buffer.from(JSON.stringify(schema)), edits));
      await readSchemaFile(path, { logger: silentLogger }).catch(expectOurs);
    }),
  );
});
