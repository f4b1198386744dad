import { expect } from 'chai';
import { createSqlEngine } from '../../../src/emulator/query/engine.js';
import { toUserRow } from '../../../src/emulator/values/user-form.js';
import { parseSchema } from '../../../src/schema/table-schema.js';
import { jsonTextOf } from '../../../src/schema/values/json-text.js';
import { toText } from '../../../src/schema/values/text-form.js';
import { expectFailure } from '../../support/failure.js';

const request = { projectId: 'p', location: 'US', parameters: [], nowMs: Date.UTC(2024, 2, 5, 1, 2, 3), dryRun: false };

/** The first row, as text separated by spaces. */
async function select(list) {
  const { result } = await createSqlEngine().run({ ...request, sql: `SELECT ${list}` }, {});
  const [[cells]] = [...result.rows];
  const row = toUserRow(parseSchema(result.fields), cells);
  return Object.values(row)
    .map((value) => (value === null ? 'NULL' : Array.isArray(value) ? jsonTextOf(value) : toText(value)))
    .join(' ');
}

const NAN = "CAST('nan' AS FLOAT64)";
const BIG = '578960446186580977117854925043439539266.34992332820282019728792003956564819967';

// Right answers are from Google's reference of GoogleSQL.
const ANSWERS = {
  'keeps every digit': [
    [
      '9223372036854775807, -9223372036854775808, 0x10, 9007199254740993 + 2',
      '9223372036854775807 -9223372036854775808 16 9007199254740995',
    ],
    [`BIGNUMERIC '${BIG}', -BIGNUMERIC '${BIG}' < BIGNUMERIC '-1'`, `${BIG} true`],
    [
      "NUMERIC '99999999999999999999999999999.999999999' * 1, NUMERIC '1' / 3, NUMERIC '-2' / 3",
      '99999999999999999999999999999.999999999 0.333333333 -0.666666667',
    ],
    [
      "BIGNUMERIC '1' / 3, NUMERIC '0.000000001' * 0.5, NUMERIC '1.1' + 2.2, 3 * 1.1",
      `0.${'3'.repeat(38)} 0.000000001 3.3 3.3000000000000003`,
    ],
    [
      "SUM(x), AVG(x), MIN(x), MAX(x) FROM UNNEST([BIGNUMERIC '-1e-38', 2, NULL, -30]) x",
      `-28.${'0'.repeat(37)}1 -9.${'3'.repeat(37)}4 -30 2`,
    ],
    ["SUM(x), AVG(x), SUM(DISTINCT x) FROM UNNEST([NUMERIC '0.1', 0.1, 0.2]) x", '0.4 0.133333333 0.3'],
    [
      "TIMESTAMP '0001-01-01 00:00:00.000001', TIMESTAMP '9999-12-31 23:59:59.999999+00'",
      '0001-01-01T00:00:00.000001Z 9999-12-31T23:59:59.999999Z',
    ],
    [String.raw`'\ufeffa\x00b', UPPER('\ufeffß'), ['\ufeff'], LENGTH('😀é')`, '\ufeffa\0b \ufeffSS ["\ufeff"] 2'],
  ],
  'does arithmetic as BigQuery does': [
    [
      '7 / 2, DIV(-7, 2), MOD(-7, 2), 1 + 2 * 3, - -1, 1 - -1, 1 << 63, -1 >> 63, 5 ^ 1, ~0',
      '3.5 -3 -1 7 1 2 -9223372036854775808 1 4 -1',
    ],
    [
      "ROUND(2.5), ROUND(-2.5), ROUND(123.456, 2), ROUND(NUMERIC '1.125', 2), ROUND(NUMERIC '155', -1), TRUNC(-2.8), ROUND(1.5, NULL)",
      '3 -3 123.46 1.13 160 -2 NULL',
    ],
    [
      "FLOOR(NUMERIC '-1.5'), CEIL(NUMERIC '-1.5'), ABS(-3), SIGN(-3), SIGN(NUMERIC '2'), POW(2, 10), SQRT(4)",
      '-2 -1 3 -1 1 1024 2',
    ],
    [
      'SAFE_DIVIDE(1, 0), SAFE_ADD(9223372036854775807, 1), IEEE_DIVIDE(1, 0), SAFE.SUBSTR("a", 0, -1), NULL / 0',
      'NULL NULL Infinity NULL NULL',
    ],
    ['IF(x = 0, NULL, 1 / x), SAFE_DIVIDE(SUM(x), 0) FROM UNNEST([0]) x GROUP BY x', 'NULL NULL'],
  ],
  'follows the logic of NULL and NaN': [
    [
      'x != 0 AND 1 / x > 1, x = 0 OR MOD(1, x) = 1, NULL AND x != 0 AND 1 / x > 1 FROM UNNEST([0]) x',
      'false true false',
    ],
    [
      'NULL = NULL, NULL AND FALSE, NULL OR TRUE, NOT NULL, 1 IN (2, NULL), 1 NOT IN (2, 3), NULL IS NOT TRUE',
      'NULL false true NULL NULL true true',
    ],
    [
      '1 IN UNNEST([2, NULL]), NULL IN UNNEST([]), 1 IN UNNEST([1, NULL]), 3 IN (SELECT 3), 1 IS DISTINCT FROM NULL',
      'NULL false true true true',
    ],
    [
      `${NAN} = ${NAN}, ${NAN} != ${NAN}, ${NAN} > 1, ${NAN} IN (${NAN}), ${NAN} < NULL, 2 BETWEEN 1 AND ${NAN}`,
      'false true false false NULL false',
    ],
    [
      `MIN(x), ARRAY_AGG(CAST(x AS STRING) IGNORE NULLS ORDER BY x) FROM UNNEST([1, ${NAN}, NULL, -1]) x`,
      'NaN ["nan","-1","1"]',
    ],
    [
      "GREATEST(1, NULL), LEAST(2, 1.5), NULLIF(1, 1), COALESCE(NULL, 2), CONCAT('a', NULL), CASE 2 WHEN 1 THEN 'a' WHEN 2 THEN 'b' END",
      'NULL 1.5 NULL 2 NULL b',
    ],
  ],
  'casts as BigQuery does': [
    [
      "CAST(2.5 AS INT64), CAST(-0.5 AS INT64), CAST(NUMERIC '2.5' AS INT64), CAST(' 0x1F ' AS INT64), SAFE_CAST('1.5' AS INT64)",
      '3 -1 3 31 NULL',
    ],
    [
      "SAFE_CAST(x AS INT64), SAFE_CAST(x AS DATE), CAST(x AS NUMERIC) FROM UNNEST(['1.0000000005']) x",
      'NULL NULL 1.000000001',
    ],
    [
      'CAST(1.0 AS STRING), CAST(1e20 AS STRING), CAST(0.1 + 0.2 AS STRING), CAST(1e-5 AS STRING), CAST(TRUE AS STRING)',
      '1 1e+20 0.30000000000000004 1e-05 true',
    ],
    [
      "CAST(TIMESTAMP '2024-03-05 01:02:03.12+02' AS STRING), CAST(DATETIME '2024-03-05' AS STRING)",
      '2024-03-04 23:02:03.120+00 2024-03-05 00:00:00',
    ],
    [
      String.raw`b'\xff\101', CAST(b'abc' AS STRING), TO_HEX(MD5('a')), r'a\n', """a"b"""`,
      String.raw`/0E= abc 0cc175b9c0f1b6a831c399e269772661 a\n a"b`,
    ],
  ],
  'treats text as BigQuery does': [
    [
      String.raw`'a_b' LIKE 'a\\_b', 'axb' LIKE 'a\\_b', 'a\nb' LIKE 'a_b', 'A' LIKE 'a', 'a\\' LIKE '%\\\\'`,
      'true false true false true',
    ],
    [
      "SUBSTR('apple', 0, 2), SUBSTR('apple', -2), SUBSTR('apple', -9, 2), SUBSTR('apple', 2, NULL), LEFT('apple', 2), RIGHT('apple', 9)",
      'ap le ap NULL ap apple',
    ],
    [
      String.raw`TRIM('\t a\n'), LTRIM('xxa', 'x'), LPAD('a', 3, '0'), REPLACE('aba', 'a', ''), STRPOS('éab', 'b'), REPEAT('ab', 2)`,
      'a a 00a b 3 abab',
    ],
    [
      "SPLIT('a,,b'), SPLIT(''), ARRAY_TO_STRING(['a', NULL, 'b'], '--'), 'a' || 'b', CONCAT('n', 1), [1] || [2]",
      '["a","","b"] [""] a--b ab n1 [1,2]',
    ],
    [
      String.raw`REGEXP_EXTRACT('a1', r'[(a-z](\d)'), REGEXP_EXTRACT('a', 'b'), REGEXP_REPLACE('aa', '(a)', r'\1b'), REGEXP_CONTAINS('ab', '^a')`,
      '1 NULL abab true',
    ],
    [
      `JSON_VALUE('{"a": {"b": [7]}}', '$.a.b[0]'), JSON_VALUE(JSON '{"a": {}}', '$.a'), JSON_VALUE('oops', '$.a')`,
      '7 NULL NULL',
    ],
  ],
  'counts time as BigQuery does': [
    [
      "DATE_ADD(DATE '2024-01-31', INTERVAL 1 MONTH), DATE '2024-03-01' - 1, DATE '2024-03-01' - INTERVAL 1 HOUR, TIME_ADD(TIME '23:00:00', INTERVAL 2 HOUR)",
      '2024-02-29 2024-02-29 2024-02-29T23:00:00 01:00:00',
    ],
    [
      "DATE_DIFF('2024-01-01', DATE '2023-12-31', YEAR), DATE_DIFF(DATE '2017-10-15', '2017-10-14', WEEK), DATETIME_DIFF('1969-01-02 00:00:00', DATETIME '1969-01-01 23:59:59', DAY)",
      '1 1 1',
    ],
    [
      "TIMESTAMP_DIFF(TIMESTAMP '2001-02-01 01:00:00', '2001-02-01 00:00:01', HOUR), TIMESTAMP_DIFF(TIMESTAMP '2018-08-14', '2018-10-14', DAY)",
      '0 -61',
    ],
    [
      "DATE_TRUNC(DATE '2024-03-05', WEEK), DATE_TRUNC(DATE '2015-06-15', ISOYEAR), TIMESTAMP_TRUNC(TIMESTAMP '1969-12-31 23:59:59.9995', MILLISECOND)",
      '2024-03-03 2014-12-29 1969-12-31T23:59:59.999000Z',
    ],
    [
      "TIMESTAMP_TRUNC(TIMESTAMP '2008-12-25 15:30:00', DAY, 'America/Los_Angeles'), TIMESTAMP_TRUNC(TIMESTAMP '2024-11-03 09:30:00', HOUR, 'America/Los_Angeles')",
      '2008-12-25T08:00:00.000000Z 2024-11-03T09:00:00.000000Z',
    ],
    [
      "EXTRACT(DAYOFWEEK FROM d), EXTRACT(WEEK FROM d), EXTRACT(ISOWEEK FROM d), EXTRACT(ISOYEAR FROM d) FROM UNNEST([DATE '2016-01-01']) d",
      '6 0 53 2015',
    ],
    [
      "EXTRACT(HOUR FROM t AT TIME ZONE '+05:30'), EXTRACT(MILLISECOND FROM t), EXTRACT(DATE FROM t), UNIX_SECONDS(t), TIME(t) FROM UNNEST([TIMESTAMP '1969-12-31 23:59:59.5']) t",
      '5 500 1969-12-31 -1 23:59:59.500000',
    ],
    [
      "TIMESTAMP(DATETIME '2024-11-03 01:30:00', 'America/New_York'), DATE(TIMESTAMP '2024-03-05 01:00:00', '-02'), DATETIME(2024, 3, 5, 1, 2, 3)",
      '2024-11-03T05:30:00.000000Z 2024-03-04 2024-03-05T01:02:03',
    ],
    [
      'CURRENT_TIMESTAMP(), CURRENT_DATE, TIMESTAMP_SUB(CURRENT_TIMESTAMP, INTERVAL 1 DAY), INTERVAL 14 MONTH',
      '2024-03-05T01:02:03.000000Z 2024-03-05 2024-03-04T01:02:03.000000Z 1-2 0 0:0:0',
    ],
    [
      "FORMAT_TIMESTAMP('%Y%m%d%H %E6S', TIMESTAMP '2024-03-05 01:02:03.5'), PARSE_DATE('%Y%m%d', '20240305')",
      '2024030501 03.500000 2024-03-05',
    ],
  ],
  'builds and takes apart arrays and structs': [
    [
      '[1, 2][OFFSET(1)], [1, 2][SAFE_ORDINAL(0)], [1, 2][SAFE_OFFSET(-1)], ARRAY_LENGTH([]), GENERATE_ARRAY(5, 1, -2), STRUCT(1 AS a).a',
      '2 NULL NULL 0 [5,3,1] 1',
    ],
    [
      "ARRAY(SELECT AS STRUCT x, o FROM UNNEST(['b', 'a']) x WITH OFFSET o ORDER BY x)",
      '[{"x":"a","o":1},{"x":"b","o":0}]',
    ],
    [
      "ARRAY<STRUCT<a NUMERIC, b DATE>>[(1, '2024-03-05'), (NULL, NULL)]",
      '[{"a":"1","b":"2024-03-05"},{"a":null,"b":null}]',
    ],
    [
      "STRING_AGG(x, '-' ORDER BY x DESC), ARRAY_AGG(DISTINCT x ORDER BY x LIMIT 1), COUNTIF(x = 'a'), COUNT(DISTINCT x) FROM UNNEST(['a', 'b', 'a']) x",
      'b-a-a ["a"] 2 2',
    ],
    [
      'x, SUM(x) OVER (ORDER BY x), LAG(x, 1, 0) OVER (ORDER BY x) FROM UNNEST([1, 2, 3]) x QUALIFY ROW_NUMBER() OVER (ORDER BY x DESC) = 1',
      '3 6 2',
    ],
  ],
};

const FAILURES = [
  ['1 / 0', 'division by zero'],
  ['MOD(1, 0)', 'division by zero'],
  ["NUMERIC '1' / 0", 'division by zero'],
  ['9223372036854775807 + 1', 'Overflow'],
  ['SUM(x) FROM UNNEST([9223372036854775807, 1]) x', 'out of range'],
  ["NUMERIC '99999999999999999999999999999' * 10", 'NUMERIC overflow'],
  ['1e308 * 10', 'Floating point overflow'],
  ['[1][OFFSET(1)]', 'out of bounds'],
  ["DATE_ADD(DATE '9999-12-31', INTERVAL 1 DAY)", 'outside the years'],
  ["DATE '2023-02-29'", 'Invalid DATE value: "2023-02-29" at [1:8]'],
  ["IF(TRUE, ERROR('stop'), 'a')", 'stop'],
  ['SAFE_CAST(1 / 0 AS STRING)', 'division by zero'],
  ["1 = '1'", 'No matching signature for operator = for argument types: INT64, STRING at [1:10]'],
  ["TIMESTAMP '2024-03-05' > DATE '2024-03-05'", 'No matching signature'],
  ["'a''b'", 'Syntax error'],
  ['(SELECT x FROM UNNEST([1, 2]) x)', 'More than one row'],
  ['x, COUNT(*) FROM UNNEST([1]) x', 'neither grouped nor aggregated'],
  ['totl FROM (SELECT 1 AS total)', 'Unrecognized name: totl; Did you mean total? at [1:8]'],
];

const REFUSALS = [
  ["FARM_FINGERPRINT('a')", 'the function FARM_FINGERPRINT'],
  ["NET.HOST('a')", 'the function NET.HOST'],
  ["SQRT(NUMERIC '2')", 'SQRT of a decimal'],
  ["FORMAT_DATE('%Q', DATE '2024-03-05')", 'the format element %Q'],
  ['(1, 2) = (1, 2)', 'comparing whole structs'],
  ['x FROM UNNEST([1]) x GROUP BY ROLLUP (x)', 'GROUP BY ROLLUP'],
  ['CASE RAND() WHEN 1 THEN 1 END', 'CASE on a random value'],
];

describe("the emulator's GoogleSQL expressions", () => {
  for (const [promise, cases] of Object.entries(ANSWERS)) {
    it(promise, async () => {
      const found = [];
      for (const [list] of cases) found.push([list, await select(list).catch((error) => `failed: ${error.message}`)]);
      expect(found).to.deep.equal(cases);
    });
  }

  it('fails where BigQuery fails', async () => {
    for (const [list, message] of FAILURES) {
      const error = await expectFailure(select(list));
      expect(error.message, list).to.include(message);
      expect(error.reason, list).to.equal('invalidQuery');
    }
  });

  it('refuses by name what it cannot translate faithfully', async () => {
    for (const [list, feature] of REFUSALS) {
      const error = await expectFailure(select(list));
      expect(error.message).to.include(`does not implement ${feature}`);
    }
  });

  it('ends a query that would run for hours when it is closed', async () => {
    const engine = createSqlEngine();
    const million = 'UNNEST(GENERATE_ARRAY(1, 1000000))';
    const running = expectFailure(
      engine.run({ ...request, sql: `SELECT MAX(a + b) FROM ${million} a, ${million} b` }, {}),
    );
    await select('1 + 1');
    await engine.close();
    expect((await running).status).to.equal('CANCELLED');
  });

  it('evaluates a random argument once, and a deep expression without blowing it up', async () => {
    expect(await select('COUNTIF(NULLIF(CAST(RAND() AS INT64), 1) = 1) FROM UNNEST(GENERATE_ARRAY(1, 200))')).to.equal(
      '0',
    );
    expect(await select(`x${' / 1.0'.repeat(60)} FROM UNNEST([3.5]) x`)).to.equal('3.5');
  });
});
