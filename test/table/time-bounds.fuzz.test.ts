import { expect } from 'chai';
import fc from 'fast-check';
import { startEmulator } from '../../src/emulator/index.js';
import { fuzz } from '../support/fuzzing.js';
import { hurriedClock } from '../support/hurried-clock.js';
import { inShop, sqlOn } from '../support/sql-shop.js';

const ZONES = ['UTC', 'America/New_York', 'America/Sao_Paulo', 'Pacific/Apia', 'Asia/Kathmandu'];
/** The ends of months and years, and days on which those zones changed their clocks, some at midnight. */
const DAYS = [
  '1969-12-31',
  '2011-12-30',
  '2018-02-18',
  '2018-11-04',
  '2024-01-01',
  '2024-01-31',
  '2024-02-29',
  '2024-03-10',
  '2024-11-03',
];
const NOW = Date.UTC(2024, 2, 10, 6, 30);

const rows = DAYS.flatMap((day) =>
  Array.from({ length: 4 * 48 }, (_, step) => Date.parse(day) + (step - 72) * 1_800_000).flatMap((ms) => [
    new Date(ms).toISOString(),
    new Date(ms - 1).toISOString().replace('Z', '999Z'),
  ]),
).map((ts, id) => ({ id, ts, utc: ts, wall: ts.slice(0, -1), d: ts.slice(0, 10) }));

const of = fc.constantFrom;
const unit = of('HOUR', 'DAY', 'MONTH', 'YEAR');
const stamp = of('ts', 'ts', 'utc', 'wall');
const shifted = (times) =>
  fc
    .tuple(times, of('+', '-'), of(1, 2, 13), unit)
    .map(([time, sign, n, u]) => `(${time} ${sign} INTERVAL '${n}' ${u})`);
const time = fc.oneof(
  stamp,
  shifted(stamp),
  fc.tuple(stamp, unit).map(([t, u]) => `FLOOR(${t} TO ${u})`),
);
const day = of(...DAYS, '9999-12-30', '0001-01-02');
const moment = fc
  .tuple(of(...DAYS), of('00:00:00', '01:30:00', '02:30:00', '23:30:00'))
  .map((parts) => parts.join(' '));
const now = fc.oneof(of('NOW()', 'LOCALTIMESTAMP'), shifted(of('NOW()')));
const fixedTime = fc.oneof(
  moment.map((text) => `TIMESTAMP '${text}'`),
  now,
);
const fixedDay = fc.oneof(
  day.map((text) => `DATE '${text}'`),
  of('CURRENT_DATE', "TO_DATE('9999-12-31', 'yyyy-MM-dd')"),
);
const formatted = (pattern, length) => [
  time.map((t) => `DATE_FORMAT(${t}, '${pattern}')`),
  fc.oneof(
    moment.map((text) => `'${text.slice(0, length)}'`),
    now.map((t) => `DATE_FORMAT(${t}, '${pattern}')`),
  ),
];

/** Functions of a column, each with what it can be compared with. */
const PAIRS = [
  [time, fixedTime],
  [fc.oneof(of('d'), shifted(of('d'))), fixedTime],
  [time.map((t) => `CAST(${t} AS DATE)`), fixedDay],
  [
    fc.oneof(time, of('d')).map((t) => `YEAR(${t})`),
    of('1969', '2011', '2024', '0', '9999', 'YEAR(NOW())', '1 - 1', '9999 + 1'),
  ],
  [
    fc
      .tuple(of('HOUR', 'DAY'), fc.shuffledSubarray(['ts', 'NOW()'], { minLength: 2 }))
      .map(([u, pair]) => `TIMESTAMPDIFF(${u}, ${pair})`),
    of('-1', '0', '1'),
  ],
  formatted('yyyy-MM-dd', 10),
  formatted('yyyy-MM', 7),
  formatted('yyyy-MM-dd HH', 13),
  formatted('yyyy-dd-MM', 10),
];
const comparison = of(...PAIRS).chain(([varying, fixed]) =>
  fc
    .tuple(varying, fixed, fixed, of('=', '=', '<', '<=', '>', '>=', '<>'), fc.nat(6))
    .map(
      ([x, a, b, operator, form]) =>
        [`${x} IN (${a}, ${b})`, `${x} BETWEEN ${a} AND ${b}`, `${a} ${operator} ${x}`, `NOT (${x} ${operator} ${a})`][
          form
        ] ?? `${x} ${operator} ${a}`,
    ),
);
const filter = fc.oneof(
  { weight: 4, arbitrary: comparison },
  { weight: 1, arbitrary: fc.tuple(comparison, of('OR', 'AND'), comparison).map((parts) => parts.join(' ')) },
);

describe('the bounds that go with a filter on time', () => {
  let bigquery;
  const sessions = new Map();

  before(async () => {
    bigquery = await startEmulator({ quotas: false });
    await bigquery.query(
      'CREATE SCHEMA shop; CREATE TABLE shop.times (id INT64, ts TIMESTAMP, utc TIMESTAMP, wall DATETIME, d DATE)',
    );
    await bigquery.insert('shop.times', rows);
    for (const timeZone of ZONES) {
      sessions.set(
        timeZone,
        [true, false].map((pushDown) => sqlOn(bigquery, { timeZone, pushDown })),
      );
      for (const sql of sessions.get(timeZone))
        await sql.run(
          `CREATE TABLE times (id BIGINT, ts TIMESTAMP_LTZ(6), utc TIMESTAMP(6), wall TIMESTAMP(6), d DATE) ${inShop('times')}`,
        );
    }
  });
  after(() => bigquery.close());

  fuzz(
    'leave out no row that passes it',
    { runs: 25 },
    fc.asyncProperty(of(...ZONES), filter, async (zone, where) => {
      const [pushed, local] = sessions.get(zone);
      const ids = (sql) =>
        sql.lines(`SELECT id FROM times WHERE ${where}`, { clock: hurriedClock({ now: () => NOW }) });
      expect((await ids(pushed)).join()).to.equal((await ids(local)).join());
    }),
  );
});
