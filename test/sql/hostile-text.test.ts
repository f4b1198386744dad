import { expect } from 'chai';
import { BqStreamError } from '../../src/core/errors.js';
import { googleDialect } from '../../src/sql/analysis/google-dialect.js';
import { analyseQuery, startOfStatement } from '../../src/sql/analysis/query.js';
import { runLocally } from '../../src/sql/engine/local-query.js';
import { GOOGLE_FUNCTION_NAMES } from '../../src/sql/functions/google-functions.js';
import { SQL_LIMITS } from '../../src/sql/limits.js';
import { writeDuckDb } from '../../src/sql/render/duckdb.js';
import { writeGoogleQuery } from '../../src/sql/render/googlesql.js';
import { parseGoogleQuery } from '../../src/sql/syntax/google-script.js';
import { tokenize } from '../../src/sql/syntax/lexer.js';
import { FLINK_FUNCTION_NAMES } from '../../src/table/flink/dialect.js';
import { expectFailure } from '../support/failure.js';
import { range, seededRandom } from '../support/sequences.js';
import { catalog, resolve, ROWS, SAMPLES, TABLE } from '../support/sql-samples.js';

const ROUNDS = Number(process.env.FUZZ_ROUNDS ?? 1);
const random = seededRandom(Number(process.env.FUZZ_SEED ?? 9));
const pick = (items) => items[Math.floor(random() * items.length)];

/** What the work gives, or undefined if it is refused as bad SQL should be. Any other error fails the test. */
async function unlessRefused(text, work) {
  try {
    return await work();
  } catch (error) {
    if (error instanceof BqStreamError && !error.message.includes('DuckDB')) return undefined;
    throw new Error(`${text}\n${error.stack}`, { cause: error });
  }
}

const ARGUMENTS = [
  ...TABLE.columns.map(({ name }) => name),
  'n',
  's',
  's',
  'NULL',
  '0',
  '-2',
  '1.5',
  "''",
  "'2024-03-05'",
  "'%Y'",
  "'$.a'",
  'DAY',
  'MONTH',
  'HOUR',
  'INTERVAL 2 DAY',
  'INTERVAL n MONTH',
];

describe('hostile SQL', () => {
  for (const [dialect, samples] of Object.entries(SAMPLES)) {
    it(`gets a clear refusal or a plan, whatever is done to valid ${dialect} statements`, async function () {
      this.timeout(60_000 * ROUNDS);
      const piecesOf = (text) => tokenize(text, dialect).map(({ start, end }) => text.slice(start, end));
      const noise = [
        ...samples.flatMap(piecesOf),
        ...'\'"`\\#\0\ud800é{',
        '/*',
        '1e999',
        '9'.repeat(90),
        '__proto__',
        'constructor',
      ];
      for (const sample of samples) resolve(sample, dialect);
      for (let round = 0; round < 3000 * ROUNDS; round++) {
        const pieces = piecesOf(pick(samples).replace('p-1.', ''));
        for (let edits = pick([1, 1, 2, 4]); edits > 0; edits--)
          pieces.splice(random() * pieces.length, pick([0, 1, 1, 3]), ...range(pick([0, 1, 1])).map(() => pick(noise)));
        const text = pieces.join(' ');
        await unlessRefused(text, () => resolve(text, dialect).map(writeDuckDb));
      }
    });

    it(`runs or refuses each ${dialect} function on any arguments`, async function () {
      this.timeout(60_000 * ROUNDS);
      const names = (dialect === 'google' ? GOOGLE_FUNCTION_NAMES : FLINK_FUNCTION_NAMES).filter((name) =>
        /^\w+$|^[-+*/%=<|]+$/.test(name),
      );
      const runAll = async (relation) => [...(await runLocally(relation, () => [ROWS], 0))].flat();
      let ran = 0;
      for (let round = 0; round < 2500 * ROUNDS; round++) {
        const [name, args] = [pick(names), range(pick([1, 1, 2, 2, 2, 3])).map(() => pick(ARGUMENTS))];
        const text = `SELECT ${/\w/.test(name) ? `${name}(${args})` : args.join(` ${name} `)} FROM t`;
        const [relation] = (await unlessRefused(text, () => resolve(text, dialect))) ?? [];
        const rows = relation && (await unlessRefused(text, () => runAll(relation)));
        if (rows) ran++;
        if (!rows || dialect === 'google' || /RAND|UUID/.test(name)) continue;
        // What would be sent to BigQuery must mean the same.
        const pushed = writeGoogleQuery(relation, (_, alias) => `t AS ${alias}`);
        expect(
          await runAll(analyseQuery(parseGoogleQuery(pushed), startOfStatement(googleDialect, catalog))),
          `${text}\n${pushed}`,
        ).to.deep.equal(rows);
      }
      expect(ran).to.be.above(100);
    });
  }

  it('is refused past each limit', async () => {
    const many = 20_000;
    const doubling = range(60).map(
      (index) => `w${index + 1} AS (SELECT * FROM w${index} UNION ALL SELECT * FROM w${index})`,
    );
    const texts = [
      `SELECT ${'('.repeat(many)}1`,
      `SELECT ${'NOT '.repeat(many)}b`,
      `SELECT ${'- '.repeat(many)}n`,
      `SELECT n${' + 1'.repeat(many)}`,
      `SELECT r${'.x'.repeat(many)}`,
      `SELECT ${'CASE WHEN '.repeat(many)}`,
      `SELECT CAST(n AS ${'ARRAY<'.repeat(many)}`,
      `SELECT 1 FROM ${'('.repeat(many)}t`,
      `SELECT 1 FROM t${', t'.repeat(many)}`,
      `WITH w0 AS (SELECT 1 AS c), ${doubling} SELECT * FROM w60`,
      `SELECT ${'CAST('.repeat(40)}f${' AS DECIMAL(9, 1))'.repeat(40)} FROM t`,
      `SELECT n${', n'.repeat(SQL_LIMITS.columns)} FROM t`,
      ' '.repeat(SQL_LIMITS.characters + 1),
      `SELECT ${'1,'.repeat(SQL_LIMITS.tokens / 2)}1`,
    ];
    for (const text of texts) await expectFailure(() => resolve(text, 'flink'), 'LIMIT_EXCEEDED');
  });

  it('may still have long lists, long chains of OR, and deep nesting within the limit', async () => {
    const values = range(3000);
    const conditions = [
      `n IN (${values})`,
      values.map((value) => `n = ${value}`).join(' OR '),
      `${'('.repeat(190)}n${')'.repeat(190)} > 0`,
      `n${' + 1'.repeat(190)} > 0`,
    ];
    for (const condition of conditions) {
      const [relation] = resolve(`SELECT n FROM t WHERE ${condition}`, 'flink');
      expect([...(await runLocally(relation, () => [ROWS], 0))]).to.deep.equal([[[3n]]]);
    }
  });
});
