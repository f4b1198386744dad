// Seeded Flink queries. Their functions are the dialect's, with whatever arguments it turns out to take.
import { FLINK_FUNCTION_NAMES } from '../../../src/table/flink/dialect.js';
import { range } from '../../support/sequences.js';

/** Each column's type in BigQuery, and as it is declared. */
export const COLUMNS = {
  i: ['INT64', 'BIGINT'],
  s: ['STRING', 'STRING'],
  f: ['FLOAT64', 'DOUBLE'],
  n: ['NUMERIC', 'DECIMAL(38, 9)'],
  big: ['BIGNUMERIC', 'DECIMAL(38, 20)'],
  b: ['BOOL', 'BOOLEAN'],
  y: ['BYTES', 'BYTES'],
  d: ['DATE', 'DATE'],
  tm: ['TIME', 'TIME'],
  ts: ['TIMESTAMP', 'TIMESTAMP_LTZ(6)'],
  utc: ['TIMESTAMP', 'TIMESTAMP(6)'],
  wall: ['DATETIME', 'TIMESTAMP(6)'],
  j: ['JSON', 'STRING'],
  g: ['GEOGRAPHY', 'STRING'],
  iv: ['INTERVAL', 'STRING'],
  a: ['ARRAY<STRING>', 'ARRAY<STRING>'],
  r: ['STRUCT<x INT64, z FLOAT64>', 'ROW<x BIGINT, z DOUBLE>'],
  m: ['ARRAY<STRUCT<key STRING, value INT64>>', 'MAP<STRING, BIGINT>'],
};

const LITERALS = [
  'NULL',
  '0',
  '2',
  '3',
  '-1',
  '1.5',
  '2e0',
  "'a'",
  "'(a)'",
  "'$.a'",
  "'yyyy-MM-dd'",
  "DATE '2024-03-05'",
  "TIMESTAMP '2024-03-05 01:02:03'",
  "INTERVAL '1' DAY",
  "INTERVAL '1' MONTH",
  'NOW()',
];
const ATOMS = [...Object.keys(COLUMNS), ...LITERALS, 'r.x'];
const COMMON = ['i', 's', 'b', 'ts', '2', "'a'"];
const UNITS = ['YEAR', 'QUARTER', 'MONTH', 'WEEK', 'DAY', 'HOUR', 'MINUTE', 'SECOND', 'MILLISECOND'];
const TYPES = [
  ...new Set(Object.values(COLUMNS).map(([, type]) => type)),
  'INT',
  'DECIMAL(5, 2)',
  'VARCHAR(2)',
  'TIMESTAMP(3)',
  'TIMESTAMP_LTZ(0)',
];

/** Each `#` is an argument. */
function formsOf(name) {
  if (/^([^\w[]+|AND|OR|LIKE|IS DISTINCT FROM)$/.test(name)) return [`(# ${name} #)`];
  if (/^IS /.test(name)) return [`(# ${name})`];
  if (/^UNARY /.test(name)) return [`(${name.at(-1)} #)`];
  return /^\w+$/.test(name) ? [name, ...range(5).map((count) => `${name}(${Array(count).fill('#').join(', ')})`)] : [];
}

const FORMS = [
  ...FLINK_FUNCTION_NAMES.flatMap(formsOf),
  ...[
    'COUNT(*)',
    '(# + INTERVAL # DAY)',
    '#[#]',
    'ARRAY[#, #]',
    'ROW(#, #)',
    '(# IN (#, #))',
    '(# BETWEEN # AND #)',
    "(# LIKE # ESCAPE '!')",
  ],
  ...['CASE WHEN # THEN # END', 'CASE # WHEN # THEN # ELSE # END', 'POSITION(# IN #)', 'TRIM(LEADING # FROM #)'],
  ...TYPES.flatMap((type) => [`CAST(# AS ${type})`, `TRY_CAST(# AS ${type})`]),
  ...[...UNITS, 'DOW', 'DOY', 'EPOCH'].map((unit) => `EXTRACT(${unit} FROM #)`),
  ...UNITS.flatMap((unit) => [
    `FLOOR(# TO ${unit})`,
    `CEIL(# TO ${unit})`,
    `TIMESTAMPADD(${unit}, #, #)`,
    `TIMESTAMPDIFF(${unit}, #, #)`,
  ]),
];

const MOST_OF_A_FORM = 8;
const TRIES = 400;

/**
 * @param typeOf - gives the `kind` and the `type` of a select item, or undefined if the dialect refuses it
 * @returns the calls of each kind
 */
function findCalls(pick, typeOf) {
  const calls = { scalar: [], aggregate: [], window: [] };
  for (const form of FORMS) {
    const count = form.split('#').length - 1;
    const tries =
      count < 2
        ? count === 0
          ? [[]]
          : ATOMS.map((atom) => [atom])
        : range(TRIES).map((at) => range(count).map(() => pick(at % 2 ? ATOMS : COMMON)));
    const texts = new Map(tries.map((args) => [filled(form, args), args]));
    let found = 0;
    for (const [text, args] of texts) {
      if (count > 1 && found === MOST_OF_A_FORM) break;
      const { kind, type } = typeOf(text) ?? {};
      if (kind === undefined) continue;
      calls[kind].push({ form, args, text, type });
      found++;
    }
  }
  return calls;
}

function filled(form, args) {
  let next = 0;
  return form.replaceAll('#', () => args[next++]);
}

/** Each call once, and then `count` queries of many shapes. The dialect may refuse some of those. */
export function flinkQueries(random, typeOf, count) {
  const pick = (items) => items[Math.floor(random() * items.length)];
  const maybe = (text) => (random() < 0.5 ? text : '');
  const calls = findCalls(pick, typeOf);
  const byType = new Map(calls.scalar.map(({ type }) => [type, []]));
  for (const call of calls.scalar) byType.get(call.type).push(call);
  const typeOfColumn = new Map(Object.keys(COLUMNS).map((name) => [name, typeOf(name).type]));

  const nested = ({ form, args }) =>
    filled(
      form,
      args.map((arg) =>
        random() < 0.3 && byType.has(typeOfColumn.get(arg)) ? pick(byType.get(typeOfColumn.get(arg))).text : arg,
      ),
    );
  const value = () => (random() < 0.4 ? pick(['i', 's', 'f', 'n', 'ts', 'r', 'r.x', 'a']) : nested(pick(calls.scalar)));
  const condition = () =>
    random() < 0.7
      ? nested(pick(byType.get('BOOL')))
      : `${pick(['YEAR(ts) = YEAR(NOW())', 'CAST(ts AS DATE) = CURRENT_DATE', "DATE_FORMAT(wall, 'yyyy-MM') > '2024-03'", 'd > NOW()', 'FLOOR(utc TO DAY) < LOCALTIMESTAMP', 'TIMESTAMPDIFF(DAY, wall, NOW()) < 2'])}`;
  const ordering = (key = value()) => `${key}${maybe(' DESC')}${pick(['', '', ' NULLS FIRST', ' NULLS LAST'])}`;
  const aggregate = () => {
    const text = nested(pick(calls.aggregate));
    return pick([
      text,
      text,
      text.replace('(', '(DISTINCT '),
      `${text} FILTER (WHERE ${condition()})`,
      `${pick(['ARRAY_AGG', 'LISTAGG'])}(${maybe('DISTINCT ')}s ORDER BY ${ordering(pick(['s', '1', value()]))})`,
    ]);
  };
  const frame = () =>
    `${pick(['ROWS', 'RANGE'])} BETWEEN ${pick(['UNBOUNDED PRECEDING', '2 PRECEDING', 'CURRENT ROW'])} AND ${pick(['CURRENT ROW', '1 FOLLOWING', 'UNBOUNDED FOLLOWING'])}`;
  const windowed = (key = value) =>
    `${random() < 0.5 ? aggregate() : pick(calls.window).text} OVER (${maybe(`PARTITION BY ${key()} `)}${random() < 0.8 ? `ORDER BY ${ordering(key())} ` : ''}${random() < 0.3 ? frame() : ''})`;
  const using = (key) => pick([key, `COALESCE(${key}, ${key})`, `(${key} IS NULL)`, `CAST(${key} AS STRING)`]);
  const from = () => `FROM t ${maybe(`WHERE ${condition()}`)}`;
  const join = () => pick(['JOIN', 'LEFT JOIN', 'RIGHT JOIN', 'FULL JOIN']);

  const shapes = [
    () => `SELECT ${value()} FROM t WHERE ${condition()} AND ${condition()}`,
    () => `SELECT ${aggregate()}, ${aggregate()} ${from()}`,
    () => `SELECT ${windowed()} ${from()}`,
    () => `SELECT i FROM t QUALIFY ${pick([windowed(), windowed(), 'i'])} IS NULL`,
    (key) =>
      `SELECT ${maybe('DISTINCT')} ${using(key)}, ${aggregate()} ${from()} GROUP BY ${key} ${maybe(`HAVING ${using(key)} IS NULL`)} ${maybe(`ORDER BY ${ordering(using(key))}`)}`,
    (key) =>
      `SELECT ${key}, SUM(COUNT(*)) OVER (${pick(['PARTITION', 'ORDER'])} BY ${using(key)}) FROM t GROUP BY ${key}, ${value()}`,
    (key) =>
      `SELECT ${using('k')}, COUNT(*) FROM (SELECT ${key} AS k ${from()}) GROUP BY k ${maybe('ORDER BY k LIMIT 3 OFFSET 1')}`,
    (key) => `SELECT DISTINCT ${key} ${from()} ORDER BY ${ordering(using(key))}`,
    (key) =>
      `SELECT ${key} ${from()} ${pick(['UNION', 'UNION ALL', 'EXCEPT', 'INTERSECT'])} SELECT ${pick([key, 'NULL', value()])} FROM t`,
    (key) =>
      `SELECT p.k, q.k FROM (SELECT ${key} AS k, i ${from()}) p ${join()} (SELECT ${key} AS k, i FROM t) q ${pick(['ON p.k = q.k', 'USING (k)', 'ON p.i < q.i', 'ON p.i = q.i OR p.k IS NULL', 'ON TRUE'])}`,
    (key) => `SELECT i FROM t WHERE ${key} ${maybe('NOT')} IN (SELECT ${pick([key, value()])} ${from()})`,
    () =>
      `SELECT (SELECT ${aggregate()} FROM t WHERE i = o.i), EXISTS (SELECT ${value()} FROM t WHERE s = o.s ${maybe('LIMIT 1')}) FROM t o ${maybe('GROUP BY i, s')}`,
    () => `SELECT ${value()} FROM t HAVING ${aggregate()} IS NULL`,
    () => `SELECT ${maybe('DISTINCT')} (SELECT ${aggregate()} FROM t) ${maybe('WHERE TRUE')} ${maybe('ORDER BY 1')}`,
    () =>
      `SELECT e, ${value()} FROM t ${pick(['CROSS JOIN UNNEST(a) AS u (e)', 'LEFT JOIN UNNEST(m) AS u (e, v) ON TRUE'])} WHERE ${condition()}`,
    () => `SELECT ${value()}, v.k FROM t, (VALUES (${pick(LITERALS)}), (NULL)) AS v (k) ORDER BY ${ordering()}`,
  ];
  const functions = [
    ...calls.scalar.map(({ text }) => `SELECT ${text} FROM t ORDER BY i`),
    ...calls.aggregate.map(({ text }) => `SELECT ${text} FROM t`),
    ...calls.window.map(({ text }) => `SELECT ${text} OVER (ORDER BY i) FROM t`),
  ];
  const used = new Set(Object.values(calls).flatMap((list) => list.map(({ form }) => form)));
  return {
    queries: [...functions, ...range(count).map((index) => shapes[index % shapes.length](value()))],
    unused: FLINK_FUNCTION_NAMES.filter((name) => /^\w+$/.test(name) && ![...used].some((form) => form.includes(name))),
  };
}
