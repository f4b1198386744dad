import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import { startEmulator } from '../../../src/emulator/index.js';
import { FILESYSTEM_KEYS } from '../../../src/table/connectors/filesystem.js';
import { FLINK_FUNCTION_NAMES } from '../../../src/table/flink/dialect.js';
import { collect } from '../../support/sequences.js';
import { inShop, sqlOn } from '../../support/sql-shop.js';
import { answerOf, CASES, cellOf, DIFFERENCES, ERROR, GROUPS, RECORDING } from '../../support/flink/answers.js';
import { agrees, ourAnswers, plainRow, REFUSED, resolved, tableOf } from '../../support/flink/our-answers.js';

const [recording, differences] = [RECORDING.read(), DIFFERENCES.read()];
const flinkAnswer = (id) => recording.get(id)?.[1];
const expectedAnswer = (id) => differences.get(id)?.[1] ?? flinkAnswer(id);
const manual = readFileSync(new URL('../../../docs/sql.md', import.meta.url), 'utf8');

describe('Flink SQL, against the recorded answers of Flink 2.1.1', () => {
  it('has an answer for each case, and for no other', () => {
    const recorded = [...recording].map(([id, [digest]]) => [id, digest]);
    expect(recorded, 'npm run record:flink').to.deep.equal(CASES.map(({ id, digest }) => [id, digest]));
  });

  for (const kind of new Set(GROUPS.map(({ input }) => input.kind))) {
    it(`gives Flink's answer to each ${kind} case, but for the listed differences`, async () => {
      const [found, listed] = [{}, {}];
      for (const group of GROUPS.filter(({ input }) => input.kind === kind)) {
        const answers = await ourAnswers(group);
        for (const [index, { id }] of group.cases.entries()) {
          if (!agrees(answers[index], flinkAnswer(id))) found[id] = answers[index];
          if (differences.has(id)) listed[id] = differences.get(id)[1];
        }
      }
      expect(found).to.deep.equal(listed);
    });
  }

  it('differs for exactly the reasons that the manual gives', () => {
    const section = manual.split('\n## Differences from Flink\n')[1].split('\n## ')[0];
    const topics = [...section.matchAll(/^\| \*\*(.+?)\*\* \|/gm)].map(([, topic]) => topic);
    const differing = [...differences].filter(([, [, answer]]) => answer !== REFUSED);
    expect(differing.filter(([, [reasons]]) => reasons.length === 0).map(([id]) => id)).to.deep.equal([]);
    expect(topics).to.have.members([...new Set(differing.flatMap(([, [reasons]]) => reasons))]);
  });

  it('has a case that Flink answers for each function, type and key of a format', () => {
    const answered = ({ id }) => [flinkAnswer(id), expectedAnswer(id)].every(Array.isArray);
    const called = new Set();
    for (const { input, cases } of GROUPS.filter(({ input }) => /expression|query/.test(input.kind))) {
      for (const { text } of cases.filter(answered)) resolved(input, tableOf(input), text, (name) => called.add(name));
    }
    expect(FLINK_FUNCTION_NAMES.filter((name) => !called.has(name))).to.deep.equal([]);

    const typeTable = manual.split('\n## Types\n')[1].split('\n\n')[0];
    const types = [...typeTable.matchAll(/^\| (`.*?) \|/gm)].flatMap(([, cell]) => cell.match(/(?<=`)[A-Z_]+/g));
    const castTo = (type) => CASES.some(({ text }) => new RegExp(` AS ${type}\\b`).test(text));
    expect(types.filter((type) => !castTo(type))).to.deep.equal([]);

    const keys = GROUPS.flatMap(({ input }) => Object.keys(input.options).map((key) => `${input.format}.${key}`));
    const isFlinks = (key) => /^(csv|json)\./.test(key) && !manual.includes(`\`${key}\` †`);
    expect(Object.keys(FILESYSTEM_KEYS).filter((key) => isFlinks(key) && !keys.includes(key))).to.deep.equal([]);
  });

  it("refuses each function of Flink's that it lacks by name, and suggests none in its place", () => {
    const [{ input }] = GROUPS;
    const names = flinkAnswer('functions: SHOW FUNCTIONS').flatMap((row) => /^\['([A-Z_\d]+)'\]$/.exec(row)?.[1] ?? []);
    const isSyntax = /^(AS|CAST|TRY_CAST|ARRAY|ROW|MAP|IN|LIKE|BETWEEN)$/;
    const lacking = names.filter((name) => !FLINK_FUNCTION_NAMES.includes(name) && !isSyntax.test(name));
    expect(lacking).to.have.length.above(50);
    for (const name of [...lacking, 'COS', 'SIN', 'LOG', 'LOG2', 'SHA224', 'STDDEV']) {
      expect(() => resolved(input, tableOf(input), `${name}(a)`), name)
        .to.throw(/does not support (the function \w+\.$|time windows)/)
        .with.property('code', 'UNSUPPORTED');
    }
  });

  describe('pushed down', () => {
    let bigquery;
    before(async () => (bigquery = await startEmulator({ quotas: false })).query('CREATE SCHEMA shop'));
    after(() => bigquery.close());

    async function sessionOn({ input }, index) {
      const { fields, rows } = tableOf(input);
      await bigquery.createTable(`shop.t${index}`, { schema: [...fields, { name: 'place', type: 'INT64' }] });
      await bigquery.insert(
        `shop.t${index}`,
        rows.map((row, place) => ({ ...row, place })),
      );
      const sql = sqlOn(bigquery);
      await sql.run(`SET 'table.local-time-zone' = '${input.zone}';
        CREATE TABLE t (${input.columns}, place INT) ${inShop(`t${index}`)}`);
      return async (text) => {
        const query = sql.tables.sqlQuery(text);
        const [plan, fields] = [await query.explain(), await query.schema()];
        return { isLocal: plan.includes('Local:'), rows: (await collect(query)).map((row) => plainRow(row, fields)) };
      };
    }

    it('gives the same answers, on the rows that have one', async () => {
      const [found, expected] = [{}, {}];
      for (const [index, group] of GROUPS.entries()) {
        const { kind } = group.input;
        const cases = group.cases.filter(({ id }) => Array.isArray(expectedAnswer(id)));
        if (!/expression|query/.test(kind) || cases.length === 0) continue;
        const run = await sessionOn(group, index);
        if (kind === 'query') {
          for (const { id, text } of cases)
            [found[id], expected[id]] = [answerOf(kind, text, (await run(text)).rows), expectedAnswer(id)];
          continue;
        }
        // BigQuery has no look-up in a MAP.
        const sent = cases.filter(({ text }) => !text.startsWith('m['));
        // Nor can its results have a NULL in an array.
        const fails = (text, cell) => cell === ERROR || (text.includes('ARRAY[i') && cell.includes('null'));
        const items = sent.map(({ id, text }) => {
          const failing = expectedAnswer(id).flatMap((cell, place) => (fails(text, cell) ? [place] : []));
          return failing.length === 0 ? text : `CASE WHEN place NOT IN (${failing}) THEN ${text} END`;
        });
        const { isLocal, rows } = await run(`SELECT ${items.join(', ')} FROM t ORDER BY place`);
        expect(isLocal, group.name).to.equal(false);
        sent.forEach(({ id, text }, column) => {
          const hasAnswer = (_, place) => !fails(text, expectedAnswer(id)[place]);
          found[id] = rows.map((row) => cellOf(row[column])).filter(hasAnswer);
          expected[id] = expectedAnswer(id).filter(hasAnswer);
        });
      }
      expect(found).to.deep.equal(expected);
    });
  });
});
