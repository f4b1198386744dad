// Each expression is evaluated on each row of its table. Rows are written as Flink's JSON format reads them.

const lines = (text) => text.trim().split(/\s*\n\s*/);
const each = (words, make) => words.split(/ +/).flatMap(make);
const single = (...values) => [...values, null].map((value) => [value]);
const castsTo = (column, types, verb = 'CAST') => types.split('|').map((type) => `${verb}(${column} AS ${type})`);
const { raw } = String;

const COMPARISONS = [...each('= <> < <= > >=', (operator) => `a ${operator} b`), 'a IS DISTINCT FROM b'];
const CHOICES = each('COALESCE IFNULL NULLIF GREATEST LEAST', (name) => `${name}(a, b)`);
const ARITHMETIC = [...each('+ - * / %', (operator) => `a ${operator} b`), 'MOD(a, b)'];
const ON_A_NUMBER = [
  ...each('ABS SIGN FLOOR CEIL ROUND TRUNCATE SQRT EXP LN LOG10', (name) => `${name}(a)`),
  ...each('2 0 -1', (digits) => [`ROUND(a, ${digits})`, `TRUNCATE(a, ${digits})`]),
  '-a',
  ...castsTo('a', 'BIGINT|INT|DOUBLE|DECIMAL(5, 2)|DECIMAL(38, 18)|STRING|BOOLEAN'),
  'TRY_CAST(a AS BIGINT)',
];
const FIELDS = each(
  'YEAR QUARTER MONTH WEEK DAYOFYEAR DAYOFMONTH DAYOFWEEK HOUR MINUTE SECOND',
  (name) => `${name}(a)`,
);
const MOMENTS = [
  ['2024-03-10 01:02:03.456789', '2024-03-11 01:02:03.456'],
  ['2024-01-31 23:59:59.999999', '2024-02-29 23:59:59.999'],
  ['2024-03-30 12:00:00', '2024-03-31 11:30:00'],
  ['2024-10-27 01:30:00', '2024-10-27 00:30:00'],
  ['2021-01-03 00:00:00', '2021-01-03 00:00:00'],
  ['1969-12-31 23:59:59.5', '1970-01-01 00:00:00'],
  ['0001-01-01 00:00:00', '9999-12-31 23:59:59.999'],
  [null, '2024-01-01 00:00:00'],
];
const ON_A_MOMENT = [
  ...each('YEAR HOUR DAY EPOCH', (field) => `EXTRACT(${field} FROM a)`),
  ...each('YEAR MONTH WEEK DAY HOUR', (unit) => `FLOOR(a TO ${unit})`),
  ...each('MONTH DAY HOUR', (unit) => [`a + INTERVAL '1' ${unit}`, `TIMESTAMPDIFF(${unit}, a, b)`]),
  ...castsTo('a', 'STRING|DATE|TIME|TIMESTAMP(3)|TIMESTAMP_LTZ(3)|TIMESTAMP(0)'),
  "DATE_FORMAT(a, 'yyyy-MM-dd HH:mm:ss.SSS')",
  "a > TIMESTAMP '2024-03-30 12:30:00'",
  "a > '2024-03-30 12:30:00'",
  "a >= DATE '2024-02-01'",
  'a < b',
];

export const EXPRESSION_CASES = {
  integers: {
    columns: 'a BIGINT',
    rows: single(
      0,
      1,
      -7,
      15,
      -25,
      1000,
      2147483648,
      '9007199254740993',
      '9223372036854775807',
      '-9223372036854775808',
    ),
    texts: [
      ...ON_A_NUMBER,
      ...lines(`+a
        CEILING(a)
        a / 2.0
        a * 1.5
        a + 1e0
        a = 15.0
        a = '15'
        a || 'x'
        a IN (1, 15)
        a NOT IN (1, NULL)
        a BETWEEN -7 AND 15
        a NOT BETWEEN 15 AND -7
        a BETWEEN SYMMETRIC 15 AND -7
        a IS NULL
        CASE a WHEN 1 THEN 'one' WHEN 0 THEN 'none' END
        CASE WHEN a > 1 THEN 1.5 WHEN a < 0 THEN 2 ELSE 0 END
        CASE a WHEN 0, 1 THEN 'few' ELSE 'many' END
        IF(a > 0, 'yes', 'no')
        CAST(a AS TINYINT)
        CAST(a AS SMALLINT)
        CAST(a AS FLOAT)
        CAST(a AS VARCHAR(2))
        CAST(a AS CHAR(4))
        CAST(a AS DECIMAL)
        CAST(a AS TIMESTAMP)
        CAST(a AS DATE)
        COS(a)
        RAND() < 1
        RAND(1) < 1
        CHAR_LENGTH(UUID())`),
    ],
  },
  'two integers': {
    columns: 'a INT, b INT',
    rows: [
      [7, 2],
      [-7, 2],
      [7, -2],
      [0, 0],
      [1, 0],
      [3, 3],
      [2147483647, 2],
      [null, 1],
      [1, null],
      [null, null],
    ],
    texts: [
      ...ARITHMETIC,
      ...COMPARISONS,
      ...CHOICES,
      'POWER(a, b)',
      'ROUND(a, b)',
      'a IS NOT DISTINCT FROM b',
      '(a, b) = (7, 2)',
    ],
  },
  doubles: {
    columns: 'a DOUBLE',
    rows: single(
      0,
      '-0.0',
      1,
      0.5,
      -2.5,
      1.005,
      0.29,
      2.675,
      -15.999,
      1e-4,
      -0.2,
      0.7999999999999999,
      12345678.9,
      1e19,
      1e300,
      'NaN',
      'Infinity',
    ),
    texts: [...ON_A_NUMBER, 'CAST(a AS FLOAT)', 'a IN (1, 0.5)', 'a BETWEEN 0 AND 1', 'a = 1.005'],
  },
  'two doubles': {
    columns: 'a DOUBLE, b DOUBLE',
    rows: [
      [7.5, 2],
      [-8, 0.5],
      [0.1, 0.2],
      [1, 0],
      [0, '-0.0'],
      [0, -1],
      [-1e200, 3],
      [1e308, 1e308],
      ['NaN', 1],
      [1, 'NaN'],
      ['NaN', 'NaN'],
      [null, 1],
    ],
    texts: [...ARITHMETIC, ...COMPARISONS, ...CHOICES, 'POWER(a, b)'],
  },
  decimals: {
    columns: 'a DECIMAL(12, 3)',
    rows: single('0', '1.5', '-2.5', '1.005', '-0.004', '15', '999.995', '999999999.999'),
    texts: [
      ...ON_A_NUMBER,
      'a / 3',
      'a + 1',
      'a * 0.1e0',
      'CAST(a + 0.5 AS STRING)',
      'CAST(a * a AS STRING)',
      'CAST(ROUND(a, 1) AS STRING)',
      'CAST(FLOOR(a) AS STRING)',
      'CAST(ABS(a) AS STRING)',
      'CAST(a / 3 AS STRING)',
      'CAST(COALESCE(a, 1) AS STRING)',
      'CAST(CAST(a AS DECIMAL(20, 5)) AS STRING)',
    ],
  },
  'two decimals': {
    columns: 'a DECIMAL(10, 2), b DECIMAL(38, 9)',
    rows: [
      ['1', '3'],
      ['-2', '3'],
      ['7.5', '2'],
      ['1.1', '1.1'],
      ['1', '0'],
      ['0.01', '0.000000001'],
      ['99999999.99', '99999999999999999999999999999'],
      [null, '1'],
    ],
    texts: [...ARITHMETIC, ...COMPARISONS, ...CHOICES, 'POWER(a, b)'],
  },
  booleans: {
    columns: 'a BOOLEAN, b BOOLEAN',
    rows: [true, false, null].flatMap((a) => [true, false, null].map((b) => [a, b])),
    texts: [
      ...each('TRUE FALSE UNKNOWN', (what) => [`a IS ${what}`, `a IS NOT ${what}`]),
      ...castsTo('a', 'STRING|INT|DOUBLE|DECIMAL(3, 1)|VARCHAR(1)'),
      ...['a AND b', 'a OR b', 'NOT a', 'a = b', 'a < b', 'NOT a = b', 'IF(a, 1, 2)', 'GREATEST(a, b)'],
    ],
  },
  strings: {
    columns: 'a STRING',
    rows: single('', 'apple', ' \ta b ', 'Straße İΣ', 'a😀é', 'a,b,,c', 'a_', 'a\\x', 'a%', 'a\nb', 'ab12cd345'),
    texts: [
      ...each(
        'UPPER LOWER CHAR_LENGTH CHARACTER_LENGTH TRIM LTRIM RTRIM REVERSE MD5 SHA1 SHA256 TO_BASE64',
        (name) => `${name}(a)`,
      ),
      ...castsTo('a', 'VARCHAR(2)|CHAR(4)|CHAR|VARCHAR|BYTES|VARBINARY|BINARY|BINARY(2)'),
      ...lines(raw`TRIM(LEADING 'a' FROM a)
        TRIM(TRAILING FROM a)
        TRIM(BOTH 'ae' FROM a)
        a LIKE 'a_'
        a LIKE 'a\_'
        a LIKE 'a\%'
        a LIKE 'a\x'
        a LIKE 'a\\x'
        a LIKE '_\_'
        a LIKE 'a_b'
        a LIKE '_\%'
        a LIKE 'a__'
        a LIKE '%b%'
        a NOT LIKE '%'
        a LIKE 'a!_' ESCAPE '!'
        a LIKE 'a\%' ESCAPE '!'
        a LIKE 'a\%' ESCAPE '\'
        a SIMILAR TO 'a+'
        REGEXP(a, '^a.+$')
        REGEXP(a, '\d{3}')
        REGEXP(a, '(?i)^STRA')
        REGEXP(a, 'p(?=l)')
        REGEXP(a, '(p)\1')
        REGEXP(a, '(')
        REGEXP_EXTRACT(a, '\d+')
        REGEXP_EXTRACT(a, '(\d)\d')
        REGEXP_EXTRACT(a, '(\d+)', 1)
        REGEXP_EXTRACT(a, '(a)(b)', 2)
        REGEXP_EXTRACT(a, '(a)(b)', 0)
        REGEXP_EXTRACT(a, '(a)(b)', 3)
        REGEXP_EXTRACT(a, '(?<x>[a(])((b)\d)', 3)
        REGEXP_EXTRACT(a, 'a(b)?', 1)
        REGEXP(a, 'p++l')
        REGEXP(a, '\p{L}+[*+]?')
        REGEXP_EXTRACT(a, 'a(b*)', 1)
        REGEXP_REPLACE(a, '\d', '#')
        REGEXP_REPLACE(a, '(a)', '[$1\1]')
        REGEXP_REPLACE(a, 'p*', '-')
        REGEXP_REPLACE(a, '\s+', '')
        SPLIT_INDEX(a, ',', 0)
        SPLIT_INDEX(a, ',', 2)
        SPLIT_INDEX(a, ',', -1)
        SPLIT_INDEX(a, '', 1)
        SPLIT_INDEX(a, 44, 1)
        SUBSTRING(a FROM 2 FOR 2)
        POSITION('p' IN a FROM 3)
        OVERLAY(a PLACING 'x' FROM 2)
        INSTR(a, 'p', 1, 2)
        CONCAT(a)
        CONCAT(a, 1)
        CONCAT_WS(a, 'x', CAST(NULL AS STRING), '')
        CONCAT_WS('-', a)
        CONCAT_WS('-')
        a IN ('apple', 'a_')
        a BETWEEN 'a' AND 'b'
        a = 'apple '`),
    ],
  },
  'two strings': {
    columns: 'a STRING, b STRING',
    rows: [
      ['banana', 'an'],
      ['banana', 'ba'],
      ['banana', ''],
      ['', ''],
      ['', 'a'],
      ['a😀b', 'b'],
      ['\uffff', '😀'],
      ['a_', 'a\\_'],
      ['a\\b', 'a\\%'],
      ['a', null],
      [null, 'a'],
    ],
    texts: [
      ...each('CONCAT LOCATE INSTR STARTSWITH ENDSWITH LTRIM RTRIM REGEXP', (name) => `${name}(a, b)`),
      ...CHOICES,
      ...lines(`a = b
        a < b
        a || b
        a LIKE b
        a LIKE b ESCAPE '!'
        POSITION(b IN a)
        LOCATE(b, a)
        LOCATE(b, a, 3)
        TRIM(BOTH b FROM a)
        REPLACE(a, b, '-')
        REPLACE(a, 'a', b)
        CONCAT_WS('-', a, b)
        LPAD(a, 8, b)
        RPAD(a, 8, b)
        SPLIT_INDEX(a, b, 1)
        REGEXP_EXTRACT(a, b)
        REGEXP_REPLACE(a, 'n', b)`),
    ],
  },
  'a string and a count': {
    columns: 'a STRING, b INT',
    rows: [...[0, 1, 2, 5, 7, -1, -5, -6, null].map((count) => ['apple', count]), ['a😀b', 2], ['', 1], [null, 1]],
    texts: [
      ...each('LEFT RIGHT REPEAT SUBSTRING SUBSTR', (name) => `${name}(a, b)`),
      ...[
        "LPAD(a, b, 'xy')",
        "RPAD(a, b, 'xy')",
        'SUBSTRING(a, b, 2)',
        'SUBSTRING(a, 2, b)',
        "LOCATE('p', a, b)",
        "SPLIT_INDEX(a, 'p', b)",
      ],
    ],
  },
  'numbers as text': {
    columns: 'a STRING',
    rows: single(
      '42',
      ' -7 ',
      '+1',
      '0',
      '007',
      '1.9',
      '-.5',
      '5.',
      '.',
      '1e3',
      '0x42',
      '1,000',
      '1_0',
      '1.5d',
      '',
      'NaN',
      'Infinity',
      'inf',
      '\t1\n',
      '3000000000',
      '9223372036854775808',
      '1.005',
      'true',
      'T',
      'yes',
      'N',
      ' true',
    ),
    texts: ['CAST', 'TRY_CAST'].flatMap((verb) => castsTo('a', 'BIGINT|INT|DOUBLE|DECIMAL(6, 2)|BOOLEAN', verb)),
  },
  'times as text': {
    columns: 'a STRING',
    rows: single(
      '2024-03-10',
      '2024-3-5',
      '2024-03',
      '2024',
      '20240310',
      ' 2024-03-10 ',
      '2024-02-30',
      '2024-13-01',
      '2024-03-10 01:02:03',
      '2024-03-10 1:2:3',
      '2024-03-10 01:02',
      '2024-03-10 01:02:03.456789',
      '2024-03-10 01:02:03.123456789',
      '2024-03-10T01:02:03',
      '2024-03-10 01:02:03Z',
      '2024-03-10 01:02:03+02:00',
      '2024-03-10 24:00:00',
      '01:02:03',
      '01:02:03.456',
      '1:2',
      '25:00:00',
      '',
      'x',
    ),
    texts: [
      ...['CAST', 'TRY_CAST'].flatMap((verb) => castsTo('a', 'DATE|TIME|TIMESTAMP|TIMESTAMP(3)|TIMESTAMP_LTZ', verb)),
      ...lines(`TO_DATE(a)
        TO_DATE(a, 'yyyy-MM-dd')
        TO_DATE(a, 'yyyyMMdd')
        TO_TIMESTAMP(a)
        TO_TIMESTAMP(a, 'yyyy-MM-dd HH:mm')
        TO_TIMESTAMP(a, 'yyyy-MM-dd''T''HH:mm:ss')
        TO_TIMESTAMP(a, 'yyyy-MM-dd HH:mm:ss.SSSSSS')
        TO_TIMESTAMP_LTZ(a)
        UNIX_TIMESTAMP(a)
        UNIX_TIMESTAMP(a, 'yyyy-MM-dd')
        DATE_FORMAT(a, 'dd/MM/yyyy')`),
    ],
  },
  'times in a pattern': {
    columns: 'a STRING',
    rows: single('10.03.24', '10.03.70', '1.3.24', '31.04.24', '10.03.2024'),
    texts: [
      "TO_DATE(a, 'dd.MM.yy')",
      "TO_TIMESTAMP(a, 'dd.MM.yy')",
      "TO_TIMESTAMP(a, 'dd.MM.yyyy')",
      "TO_DATE(a, 'd.M.yy')",
    ],
  },
  timestamps: {
    columns: 'a TIMESTAMP(6), b TIMESTAMP(3)',
    rows: MOMENTS,
    texts: [
      ...ON_A_MOMENT,
      ...FIELDS,
      ...CHOICES,
      ...each('DOW DOY ISODOW ISOYEAR MILLISECOND CENTURY', (field) => `EXTRACT(${field} FROM a)`),
      ...each('QUARTER MINUTE SECOND MILLISECOND DECADE', (unit) => `FLOOR(a TO ${unit})`),
      ...each('YEAR QUARTER WEEK MINUTE SECOND', (unit) => [
        `TIMESTAMPADD(${unit}, 1, a)`,
        `TIMESTAMPDIFF(${unit}, b, a)`,
      ]),
      ...lines(`CEIL(a TO DAY)
        a - INTERVAL '1.5' SECOND
        a + 2 * INTERVAL '1' DAY
        a + INTERVAL -'1' DAY
        a + INTERVAL '1 02' DAY TO HOUR
        a + (INTERVAL '1' DAY + INTERVAL '1' HOUR)
        a + INTERVAL '1' DAY / 2
        a + INTERVAL '1' HOUR * 1.5
        (b - a) DAY
        (a, b) OVERLAPS (b, b)
        CAST(b AS STRING)
        CAST(a AS TIMESTAMP(2))
        CAST(a AS TIME(3))
        CAST(a AS BIGINT)
        DATE_FORMAT(a, 'yy/MM/dd''T''HH%')
        DATE_FORMAT(a, 'ss.SSSSSS')
        DATE_FORMAT(a, 'EEE, d MMM')
        a < CURRENT_TIMESTAMP
        a < CURRENT_ROW_TIMESTAMP()
        a < NOW()
        a < LOCALTIMESTAMP
        PROCTIME() IS NULL
        CAST(a AS DATE) < CURRENT_DATE
        CURRENT_TIME >= TIME '00:00:00'
        LOCALTIME >= TIME '00:00:00'
        UNIX_TIMESTAMP() > 1700000000`),
    ],
  },
  'instants in Oslo': {
    columns: 'a TIMESTAMP_LTZ(6), b TIMESTAMP_LTZ(3)',
    zone: 'Europe/Oslo',
    rows: MOMENTS.filter(([a]) => !a?.startsWith('0001')).map((row) => row.map((time) => time && `${time}Z`)),
    texts: ON_A_MOMENT,
  },
  'wall clocks in Oslo': {
    columns: 'a STRING',
    zone: 'Europe/Oslo',
    rows: single('2024-07-01 12:00:00', '2024-03-31 02:30:00', '2024-10-27 02:30:00'),
    texts: [
      'CAST(a AS TIMESTAMP_LTZ)',
      'CAST(TO_TIMESTAMP(a) AS TIMESTAMP_LTZ)',
      'CAST(TO_DATE(a) AS TIMESTAMP_LTZ)',
      'UNIX_TIMESTAMP(a)',
      'EXTRACT(EPOCH FROM TO_TIMESTAMP(a))',
    ],
  },
  dates: {
    columns: 'a DATE, b TIME',
    rows: [
      ['2024-01-31', '01:02:03'],
      ['2024-02-29', '23:59:59'],
      ['2021-01-03', '00:00:00'],
      ['1969-12-31', '12:30:00'],
      ['9999-12-31', null],
      [null, null],
    ],
    texts: [
      ...each('YEAR WEEK DAYOFWEEK HOUR', (name) => `${name}(a)`),
      ...each('YEAR MONTH DAY HOUR', (unit) => [`a + INTERVAL '1' ${unit}`, `TIMESTAMPADD(${unit}, -1, a)`]),
      ...each('YEAR MONTH WEEK DAY', (unit) => `FLOOR(a TO ${unit})`),
      ...castsTo('a', 'STRING|TIMESTAMP'),
      ...castsTo('b', 'STRING|TIMESTAMP'),
      ...lines(`EXTRACT(EPOCH FROM a)
        TIMESTAMPDIFF(DAY, a, DATE '2024-03-01')
        DATE_FORMAT(a, 'yyyy')
        a = '2024-01-31'
        MINUTE(b)
        FLOOR(b TO HOUR)
        b + INTERVAL '1' HOUR
        b > TIME '12:00:00'
        TIMESTAMPDIFF(MINUTE, b, TIME '12:00:00')`),
    ],
  },
  epochs: {
    columns: 'a BIGINT',
    zone: 'Europe/Oslo',
    rows: single(0, -1, 1710032523, 1710032523456, '9223372036854775807'),
    texts: lines(`TO_TIMESTAMP_LTZ(a, 0)
      TO_TIMESTAMP_LTZ(a, 3)
      TO_TIMESTAMP_LTZ(a)
      TO_TIMESTAMP_LTZ(a, 6)
      TO_TIMESTAMP_LTZ(a / 2e0, 0)
      FROM_UNIXTIME(a)
      FROM_UNIXTIME(a, 'dd.MM.yyyy')`),
  },
  json: {
    columns: 'a STRING',
    rows: single(
      ...[
        '1',
        '1.50',
        '1e3',
        '-0',
        '12345678901234567890.12',
        '123456789012345678901234',
        'true',
        'null',
        '"é\\n"',
        '[7, 8]',
        '{"b": "c"}',
        '1, "a": 2',
      ].map((value) => `{"a": ${value}}`),
      '{"a b": 1}',
      '[1]',
      '"x"',
      '{a: 1}',
      '{"a": 1',
      '{"a": NaN}',
      '{"a": 1,}',
      '{"z": "\\" 1.5,} nan", "a": 0.10}',
      '',
    ),
    texts: [
      ...['$.a', '$', '$.a.b', '$.a[1]', '$[0]', 'lax $.a', 'strict $.a', "$.[''a b'']", '$.a[*]'].map(
        (path) => `JSON_VALUE(a, '${path}')`,
      ),
      "JSON_VALUE(a, '$.a' RETURNING INTEGER)",
      "JSON_VALUE(a, 'lax $.z' DEFAULT 'none' ON EMPTY)",
      "JSON_OBJECT('k' VALUE a)",
      'a IS JSON',
    ],
  },
  bytes: {
    columns: 'a BYTES',
    rows: single('', 'YWI=', '/wA='),
    texts: [
      'CAST(a AS STRING)',
      'TRY_CAST(a AS STRING)',
      "a = x'6162'",
      "a < x'62'",
      'TO_BASE64(a)',
      'MD5(a)',
      'a || a',
      "STARTSWITH(a, x'61')",
      'SUBSTRING(a, 2)',
    ],
  },
  collections: {
    columns: 'a ARRAY<INT>, m MAP<STRING, INT>, r ROW<x INT, y STRING>, i INT, k STRING',
    rows: [
      [[7, 8], { k: 1, l: null }, { x: 1, y: 'a' }, 2, 'k'],
      [[7], { l: 2 }, { x: null, y: null }, 0, 'l'],
      [[], {}, null, -1, null],
      [null, null, null, null, 'k'],
    ],
    texts: lines(`a[1]
      a[i]
      a[0]
      CARDINALITY(a)
      CARDINALITY(m)
      m['k']
      m[k]
      m
      a IS NULL
      a = ARRAY[7, 8]
      r.x
      r IS NULL
      r
      ROW(i, k)
      ARRAY[i, 1.5]
      MAP['k', i]
      COALESCE(a, ARRAY[1])
      CAST(a AS ARRAY<STRING>)
      CAST(a AS STRING)
      CAST(m AS MAP<STRING, INT>)
      CAST(r AS ROW<p DOUBLE, q STRING>)
      CAST(ROW(i * 0.9, i > 0) AS ROW<p INT, q STRING>)
      CAST(ARRAY[i * 0.9] AS ARRAY<INT>)
      CAST(r AS ROW<p BOOLEAN, q VARCHAR(1)>)
      CAST(r AS STRING)`),
  },
  'rare forms': {
    columns: 'i INT, s STRING, d DECIMAL(3, 1), o BOOLEAN, ts TIMESTAMP(3), dt DATE, tm TIME, a ARRAY<INT>',
    rows: [[1, '2', '1.5', true, '2024-03-10 01:02:03', '2024-03-10', '01:02:03', [1]]],
    texts: lines(`CAST(i AS INTERVAL DAY)
      CAST(s AS CHARACTER VARYING(3))
      CAST(s AS CHARACTER(3))
      CAST(s AS VARCHAR(3) CHARACTER SET UTF8)
      CAST(a AS INT MULTISET)
      ARRAY[a]
      MULTISET[1]
      _UTF16'a'
      N'a'
      U&'!00e9' UESCAPE '!'
      CURRENT_TIMESTAMP(3) > ts
      LOCALTIMESTAMP(3) > ts
      TIMESTAMP WITH LOCAL TIME ZONE '2024-01-01 00:00:00'
      EXTRACT(DAY FROM INTERVAL '1' DAY)
      INTERVAL '1' DAY > INTERVAL '1' HOUR
      ts + INTERVAL '1' DAYS
      ts + INTERVAL '1' WEEK
      ts + INTERVAL i DAY
      TIMESTAMPADD(SQL_TSI_DAY, 1, ts)
      TIMESTAMPADD(MICROSECOND, 1000, ts)
      TIMESTAMPADD(NANOSECOND, 1, ts)
      TIMESTAMPADD(DAY, 1, tm)
      FLOOR(dt TO HOUR)
      EXTRACT(YEAR FROM tm)
      EXTRACT(EPOCH FROM tm)
      FROM_UNIXTIME(d)
      ts = i
      i = o
      s < i
      s + 1
      i IN ('1')
      IF(o, i, s)
      COALESCE(i, s)
      CASE WHEN o THEN i ELSE s END
      NULLIF(a, a)
      GREATEST(a, a)
      CAST(dt AS TIME)
      CAST(ts AS DOUBLE)
      LEFT(s, d)
      UPPER(i)
      CHAR_LENGTH(i)
      MD5(i)
      TO_BASE64(i)
      LPAD(s, 3)
      TO_DATE(ts)
      TO_TIMESTAMP(dt)
      UNIX_TIMESTAMP(ts)
      CAST(s AS TIMESTAMP(9))
      ROUND(d, 1, 2)`),
  },
  literals: {
    columns: 'a INT',
    rows: [[1]],
    texts: lines(raw`7 / 2
      0.1 + 0.2
      1 - -1
      1e2
      .5
      9223372036854775808
      'it''s'
      U&'\00e9'
      'a\b'
      x'FF'
      DATE '2024-03-10'
      TIME '01:02:03.456'
      TIMESTAMP '2024-03-10 01:02:03.456789'
      CAST(TIMESTAMP '2024-03-10 01:02:03.40' AS STRING)
      TO_DATE('2024-03-10 01:02:03')
      TRY_CAST('1' AS BOOLEAN)
      TRY_CAST('0x42' AS INT)
      CAST('1.9' AS INT)
      CAST('2024-03-10 01:02:03' AS DATE)
      CAST(1.50 AS STRING)
      CAST(1e0 AS STRING)
      ROUND(1.005e0, 2)
      'a_' LIKE 'a\_'
      CAST(NULL AS INT)
      INTERVAL '1' DAY
      PI
      1 + 2 * 3 || 'x'`),
  },
};
