// The cases, and the files that hold Flink's answers to them and our differences from those.
import { createHash } from 'node:crypto';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { EXPRESSION_CASES } from './expression-cases.js';
import { READ_CASES, WRITE_CASES } from './format-cases.js';
import { QUERY_CASES, STATEMENT_CASES } from './query-cases.js';

/** The answer for a row, or for a whole case, on which the statement fails. */
export const ERROR = 'error';

const byKind = {
  expression: EXPRESSION_CASES,
  query: QUERY_CASES,
  statement: STATEMENT_CASES,
  read: READ_CASES,
  write: WRITE_CASES,
};

/** Cases that share their input. Rows are objects. */
export const GROUPS = Object.entries(byKind).flatMap(([kind, groups]) =>
  Object.entries(groups).map(([name, { columns, rows = [], zone = 'UTC', format, options = {}, texts }]) => {
    const names = columns.replace(/<.*?>+|\(.*?\)/g, '').match(/\w+(?= \w)/g);
    const objects = rows.map((row) => Object.fromEntries(row.map((value, index) => [names[index], value])));
    const input = { kind, columns, zone, rows: objects, format, options };
    const digest = createHash('sha256').update(JSON.stringify(input)).digest('hex').slice(0, 6);
    return { name, input, cases: [...new Set(texts)].map((text) => ({ id: `${name}: ${text}`, text, digest })) };
  }),
);

export const CASES = GROUPS.flatMap(({ cases }) => cases);

/** A value as text. Numbers of any type that are equal have the same, and strings are in quotes already. */
export function cellOf(value) {
  if (Array.isArray(value)) return `[${value.map(cellOf).join(', ')}]`;
  return Object.is(value, -0) ? '-0' : String(value);
}

/** The rows of a case as cells, in an order that does not depend on the engine. */
export function answerOf(kind, text, rows) {
  if (!Array.isArray(rows)) return rows;
  const cells = rows.map(cellOf);
  if (kind === 'expression' && cells.every((cell) => cell === ERROR)) return ERROR;
  return kind === 'query' && !/ORDER BY [^)]*$/.test(text) ? cells.sort() : cells;
}

/** A file with a line of JSON for each case, as a map from the case's id to the rest of its line. */
function lineFile(name) {
  const url = new URL(name, import.meta.url);
  return {
    read() {
      const lines = existsSync(url) ? readFileSync(url, 'utf8').trimEnd().split('\n') : [];
      return new Map(lines.map((line) => JSON.parse(line)).map(([id, ...rest]) => [id, rest]));
    },
    write(entries) {
      const kept = CASES.filter(({ id }) => entries.has(id));
      writeFileSync(url, kept.map(({ id }) => `${JSON.stringify([id, ...entries.get(id)])}\n`).join(''));
    },
  };
}

/** For each case: the digest of its input, and Flink's answer. */
export const RECORDING = lineFile('flink-2.1.1.jsonl');

/** For each case that we answer otherwise: the topics of the manual's list that say why, and our answer. */
export const DIFFERENCES = lineFile('differences.jsonl');
