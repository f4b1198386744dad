import { deepStrictEqual, ok } from 'node:assert';
import { range } from '../support/sequences.js';
import { isDeletion } from './ends.js';
import { COLUMNS, numberOf, OLD_ROWS, ROW_COUNT, rowNumbered } from './rows.js';

const isOld = (row) => row.name === 'old';
export const ascending = (numbers) => [...numbers].sort((a, b) => a - b);
const valuesOf = (row) => COLUMNS.map(({ name }) => String(row[name]));
const repeated = (numbers) => ascending(numbers).filter((n, at, all) => n === all[at - 1]);

export const letterNumber = ({ row }) => numberOf({ id: /"id":(\d+)/.exec(row)[1] });

export const promisesOnce = ({ sink }) => !/at-least-once|cdc/.test(sink);

/** `visible` was read before `saved`, so it can only be behind. */
export function checkVisibility(schedule, visible, saved) {
  const fresh = visible.filter((row) => !isOld(row)).length;
  const covered = saved?.totals.rowsWritten ?? 0;
  if (!schedule.sink.startsWith('batch')) {
    ok(fresh <= covered, `${fresh} rows are visible before their checkpoint, which covers ${covered}`);
  } else if (fresh > 0 || visible.length !== OLD_ROWS.length) {
    ok(saved?.endOfInput, 'a batch is visible before its last checkpoint');
    ok(fresh === covered, `a part of a batch is visible: ${fresh} of ${covered} rows`);
  }
}

function checkChanges(rows, isBad) {
  const latest = new Map(range(ROW_COUNT).flatMap((n) => (isBad(n) ? [] : [[n % 10, n]])));
  deepStrictEqual(
    ascending(rows.map(numberOf)),
    ascending(latest.values()).filter((n) => !isDeletion(n)),
    'the table is not as the last changes left it',
  );
}

/** `mayRepeat` is true if the operator, told by an error that rows were in doubt, chose to accept duplicates. */
export function checkOutcome(schedule, { visible, letters, totals, isBad, mayRepeat, lettersMayRepeat }) {
  const rows = visible.filter((row) => !isOld(row));
  const written = rows.map(numberOf);
  const allLettered = letters?.map(letterNumber);
  const lettered = allLettered && lettersMayRepeat ? [...new Set(allLettered)] : allLettered;
  for (const row of rows) {
    deepStrictEqual(valuesOf(row), valuesOf(rowNumbered(numberOf(row))), 'a value has changed');
    if (schedule.operator === 'new-column' && numberOf(row) >= 60)
      deepStrictEqual(row.extra, `x${numberOf(row)}`, 'a new column lost a value');
  }
  deepStrictEqual(written.filter(isBad), [], 'bad rows were written');
  deepStrictEqual(
    (lettered ?? []).filter((n) => !isBad(n)),
    [],
    'good rows were rejected',
  );
  ok(
    totals.rowsRead === totals.rowsWritten + totals.rowsRejected,
    `rows read are not written + rejected: ${JSON.stringify(totals)}`,
  );
  if (!mayRepeat) {
    deepStrictEqual(totals.rowsRead, schedule.limit ?? ROW_COUNT, 'the count of rows is wrong');
    deepStrictEqual(repeated(lettered ?? []), [], 'dead letters are repeated');
    if (lettered) deepStrictEqual(lettered.length, totals.rowsRejected, 'dead letters are lost');
  }
  if (schedule.sink === 'cdc') return checkChanges(rows, isBad);

  if (schedule.limit === undefined) {
    const landed = new Set([...written, ...(lettered ?? range(ROW_COUNT).filter(isBad))]);
    deepStrictEqual(
      range(ROW_COUNT).filter((n) => !landed.has(n)),
      [],
      'rows are lost',
    );
  }
  if (!mayRepeat) ok(new Set(written).size >= totals.rowsWritten, 'rows that count as written are lost');
  if (promisesOnce(schedule) && !mayRepeat) {
    deepStrictEqual(repeated(written), [], 'rows are repeated');
    deepStrictEqual(written.length, totals.rowsWritten, 'rows that do not count as written are visible');
    if (schedule.operator === 'count')
      deepStrictEqual(repeated(rows.map(({ nth }) => Number(nth))), [], 'keyed state went back');
  }
  const kept = { 'batch-append': [1001, 1002], 'batch-dynamic': [1002] }[schedule.sink] ?? [];
  deepStrictEqual(ascending(visible.filter(isOld).map(numberOf)), kept, 'the wrong old rows remain');
}
