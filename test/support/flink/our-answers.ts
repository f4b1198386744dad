// What bqstream answers to the cases, in the form of Flink's recorded answers.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { silentLogger } from '../../../src/core/logger.js';
import { parseSchema } from '../../../src/schema/table-schema.js';
import { rowNormalizer } from '../../../src/schema/values/normalize.js';
import { analyseQuery, startOfStatement } from '../../../src/sql/analysis/query.js';
import { typesOf } from '../../../src/sql/analysis/tree.js';
import { LocalQuery } from '../../../src/sql/engine/local-query.js';
import { cursorOver } from '../../../src/sql/syntax/grammar.js';
import { parseQuery } from '../../../src/sql/syntax/query.js';
import { parseTypeName } from '../../../src/sql/syntax/type-name.js';
import { fieldOfType } from '../../../src/sql/types.js';
import { flinkDialect } from '../../../src/table/flink/dialect.js';
import { fieldOfFlink, typeOfFlink } from '../../../src/table/flink/types.js';
import { tableEnvironment } from '../../../src/table/index.js';
import { fromEngine, toEngine } from '../../../src/table/run/row-values.js';
import { scratchDir } from '../scratch.js';
import { collect } from '../sequences.js';
import { answerOf, ERROR } from './answers.js';

/** The answer to a case that we refuse by name. */
export const REFUSED = 'refused';

/** A statement that Flink fails on may be refused too. */
export function agrees(ours, flinks) {
  return isDeepStrictEqual(ours, flinks) || (ours === REFUSED && flinks === ERROR);
}

const clock = (text) =>
  text.replace(/(:\d\d)(\.\d+)?Z?$/, (_, seconds, fraction = '') => seconds + fraction.replace(/\.?0*$/, ''));

/** A value of a row in the form that `cellOf` takes. */
function plain(value, field) {
  if (value === null) return null;
  if (field.mode === 'REPEATED') return value.map((item) => plain(item, { ...field, mode: 'NULLABLE' }));
  switch (field.type) {
    case 'RECORD':
      return plainRow(value, field.fields);
    case 'STRING':
      return `'${value}'`;
    case 'BYTES':
      return `x${Buffer.from(value).toString('hex')}`;
    case 'TIMESTAMP':
      return clock(value.toISOString().replace('T', ' '));
    case 'DATETIME':
    case 'TIME':
      return clock(value.replace('T', ' '));
    default:
      return value;
  }
}

export const plainRow = (row, fields) => fields.map((field) => plain(row[field.name], field));

/** The table `t` of a group, with its rows as a BigQuery table would give them. */
export function tableOf({ columns, rows }) {
  const { members } = parseTypeName(cursorOver(`ROW<${columns}>`, 'flink'));
  const fields = members.map(({ name, type }) => fieldOfFlink(name, type));
  const normalize = rowNormalizer(parseSchema(fields));
  const stored = (value, { name }) =>
    name === 'MAP' && value ? Object.entries(value).map(([key, item]) => ({ key, value: item })) : value;
  return {
    fields,
    columns: members.map(({ name, type }) => ({ name, type: typeOfFlink(type) })),
    rows: rows.map((row) =>
      normalize(Object.fromEntries(members.map(({ name, type }) => [name, stored(row[name], type)]))),
    ),
  };
}

/** @param onCall - is told the name of each function and operator */
export function resolved({ kind, zone }, table, text, onCall = (_name) => {}) {
  const cursor = cursorOver(kind === 'query' ? text : `SELECT ${text} FROM t`, 'flink');
  const node = parseQuery(cursor);
  cursor.expectEnd();
  const dialect = flinkDialect(zone);
  const call = (name, ...rest) => (onCall(name), dialect.call(name, ...rest));
  return analyseQuery(node, startOfStatement({ ...dialect, call }, { table: () => table }));
}

function failure(error) {
  if (error.code === 'UNSUPPORTED') return REFUSED;
  if (['BAD_SQL', 'BAD_ROW', 'BAD_FILE', 'AMBIGUOUS_INPUT', 'BAD_OPTIONS', 'SCHEMA_MISMATCH'].includes(error.code))
    return ERROR;
  throw error;
}

/** On the engine itself, since a job for each row that fails would take minutes. */
async function computed(input, table, text) {
  const relation = resolved(input, table, text);
  const types = typesOf(relation);
  const cells = table.rows.map((row) => table.columns.map(({ name, type }) => toEngine(type)(row[name])));
  const query = await LocalQuery.open(relation);
  const run = async (rows) => {
    for (const needed of query.tables) await query.load(needed, [rows]);
    return [...(await query.run(Date.now()))]
      .flat()
      .map((values) => types.map((type, index) => plain(fromEngine(type)(values[index]), fieldOfType('v', type))));
  };
  const byHalves = (rows) =>
    run(rows).then(
      (results) => results.map(([value]) => value),
      async (error) => {
        if (error.code !== 'BAD_SQL') throw error;
        const middle = rows.length >> 1;
        return middle === 0
          ? [ERROR]
          : [...(await byHalves(rows.slice(0, middle))), ...(await byHalves(rows.slice(middle)))];
      },
    );
  return (input.kind === 'query' ? run(cells) : byHalves(cells)).finally(() => query.close());
}

function fileTable(name, columns, path, format, options = {}) {
  const pairs = Object.entries(options).map(
    ([key, value]) => `, '${format}.${key}' = '${value.replaceAll("'", "''")}'`,
  );
  return `CREATE TABLE ${name} (${columns}) WITH ('connector' = 'filesystem', 'path' = '${path}', 'format' = '${format}'${pairs.join('')});`;
}

async function read({ columns, format, options }, _, text) {
  const path = join(scratchDir(), `in.${format}`);
  writeFileSync(path, `${text}\n`);
  const tables = tableEnvironment({ logger: silentLogger });
  await tables.executeSql(fileTable('t', columns, path, format, options));
  const fields = await tables.from('t').schema();
  return (await collect(tables.from('t'))).map((row) => plainRow(row, fields));
}

async function scripted(_, __, text) {
  return (await collect(await tableEnvironment().executeSql(text))).map(Object.values);
}

async function written({ columns, format, options, rows }, _, list) {
  const [from, to] = [join(scratchDir(), 'in'), join(scratchDir(), `out.${format}`)];
  writeFileSync(from, rows.map((row) => `${JSON.stringify(row)}\n`).join(''));
  const declared = columns
    .split(/, (?=[a-z]+ [A-Z])/)
    .filter((column) => list.split(', ').includes(column.split(' ')[0]));
  await tableEnvironment({ logger: silentLogger }).executeSql(
    `${fileTable('t', columns, from, 'json')} ${fileTable('o', declared, to, format, options)} INSERT INTO o SELECT ${list} FROM t`,
  );
  return readFileSync(to, 'utf8').trimEnd().split(/\r?\n/);
}

/** Our answers to the cases of a group, computed on this machine. */
export async function ourAnswers({ input, cases }) {
  const [table, answers] = [tableOf(input), []];
  const answer = { expression: computed, query: computed, read, write: written, statement: scripted }[input.kind];
  for (const { text } of cases)
    answers.push(answerOf(input.kind, text, await answer(input, table, text).catch(failure)));
  return answers;
}
