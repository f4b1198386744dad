// Files that are read, each text a file of its own, and select lists that are written.

const { raw } = String;

/** JSON values for each type. Those of a CSV file are the same, without their quotes. */
const VALUES = {
  BIGINT: [
    '1',
    '"-7"',
    '" 7 "',
    '9223372036854775807',
    '9223372036854775808',
    '1.0',
    '1.9',
    '1e3',
    '"0x10"',
    'true',
    '""',
    'null',
  ],
  INT: ['3000000000'],
  DOUBLE: ['1.5', '"1e3"', '-0.0', '"NaN"', '"Infinity"', '"inf"', '1e999', '"x"', '""'],
  'DECIMAL(5, 2)': ['1.5', '"1.50"', '1.005', '1e2', '12345', '"x"'],
  'DECIMAL(38, 9)': ['12345678901234567890.123456789'],
  BOOLEAN: ['true', '"FALSE"', '1', '0', '"yes"', '"x"', '""'],
  STRING: ['"é😀"', '" a "', '""', '1', '1.50', '12345678901234567890.12', 'true', 'null'],
  'VARCHAR(2)': ['"abc"'],
  BYTES: ['"YWI="', '"!"'],
  DATE: ['"2024-03-10"', '"2024-3-5"', '"2024-02-30"', '"2024-03-10 01:02:03"', '19792'],
  TIME: ['"01:02:03"', '"01:02:03.456"', '"01:02"', '"25:00:00"'],
  'TIMESTAMP(6)': [
    '"2024-03-10 01:02:03.456789"',
    '"2024-03-10 01:02:03.123456789"',
    '"2024-03-10T01:02:03"',
    '"2024-03-10 01:02:03Z"',
    '"2024-03-10"',
    '1710032523',
  ],
  'TIMESTAMP(3)': ['"2024-03-10 01:02:03.456789"'],
  'TIMESTAMP_LTZ(6)': ['"2024-03-10 01:02:03.456789Z"', '"2024-03-10 01:02:03"', '"2024-03-10 01:02:03+02:00"'],
};

const NESTED = {
  STRING: ['{"b": [1, "c"]}', '[1, 2]', '[12345678901234567890]', '[12345678901234567890.12]'],
  'ARRAY<INT>': ['[1, 2]', '[]', '[1, null]', 'null', '1'],
  'MAP<STRING, INT>': [
    '{"k": 1}',
    '{"k": null, "l": 2}',
    '{"key": 1, "value": 2}',
    '{"__proto__": 1}',
    '{}',
    '{"k": "x"}',
    '[{"key": "k", "value": 1}]',
  ],
  'MAP<STRING, ROW<x INT>>': ['{"k": {"x": 1}}'],
  'ROW<x INT, m MAP<STRING, STRING>>': ['{"x": 1, "m": {"k": "v"}, "z": 2}', '{"m": {}}', 'null', '1'],
  'ARRAY<ROW<m MAP<STRING, INT>>>': ['[{"m": {"k": 1}}]'],
};

const byType = (format, values, label, text) =>
  Object.entries(values).map(([type, texts]) => [
    `${label} ${type}`,
    { format, columns: `id INT, a ${type}`, texts: texts.map(text) },
  ]);
const inJson = (value) => `{"id": 1, "a": ${value}}`;

const JSON_LINES = [
  '{"id": 1}',
  '{}',
  '{"id": 1, "b": 2}',
  '{"id": 1, "id": 2}',
  '{"ID": 1}',
  '{"id": "x", "a": "b"}',
  '{"id": 1',
  'x',
  '[{"id": 1}, {"id": 2}]',
  '7',
  '{"id": 1}\n\n{"id": 2}',
  '{"id": 1}\nx\n{"id": 2}',
  '{"id": 1} {"id": 2}',
];
const CSV_LINES = [
  '1,a',
  '1,"a,""b"""',
  '1,"a\nb"',
  '1, a ',
  '1,',
  '1,""',
  ',a',
  '1',
  '1,a,b',
  'x,a',
  '1,a"b',
  '1,"a"b',
  '1,a\r\n2,b',
  '1,a\n\n2,b',
  '#1,a',
  raw`1,a\,b`,
  '1,null',
  'id,a\n1,b',
];
const twoColumns = (format, options, texts) => ({ format, options, columns: 'id INT, a STRING', texts });

export const READ_CASES = {
  ...Object.fromEntries([
    ...byType('json', VALUES, 'json', inJson),
    ...byType('json', NESTED, 'json nested', inJson),
    ...byType('csv', VALUES, 'csv', (value) => `1,${value.replaceAll('"', '')}`),
  ]),
  json: twoColumns('json', {}, JSON_LINES),
  'json, ignoring errors': twoColumns('json', { 'ignore-parse-errors': 'true' }, JSON_LINES),
  'json, ignoring nested errors': {
    format: 'json',
    options: { 'ignore-parse-errors': 'true' },
    columns: 'r ROW<x INT, y INT>, a ARRAY<INT>, m MAP<STRING, INT>, d DATE',
    texts: [
      '{"r": {"x": "bad", "y": 1}, "a": [1], "m": {"k": "bad", "l": 1}, "d": "bad"}',
      '{"r": 1, "a": [1], "m": {}, "d": "2024-03-10"}',
      '{"a": [1, "bad"], "m": {}}',
    ],
  },
  'json, allowing missing fields': twoColumns('json', { 'fail-on-missing-field': 'false' }, ['{"id": 1}']),
  'json, refusing missing fields': twoColumns('json', { 'fail-on-missing-field': 'true' }, ['{"id": 1, "a": "b"}']),
  ...Object.fromEntries(
    ['SQL', 'ISO-8601'].map((standard) => [
      `json, ${standard}`,
      {
        format: 'json',
        options: { 'timestamp-format.standard': standard },
        columns: 'a TIMESTAMP(3), b TIMESTAMP_LTZ(3)',
        texts: [' ', 'T'].map(
          (mark) => `{"a": "2024-03-10${mark}01:02:03.456", "b": "2024-03-10${mark}01:02:03.456Z"}`,
        ),
      },
    ]),
  ),
  csv: twoColumns('csv', {}, CSV_LINES),
  'csv, ignoring errors': twoColumns('csv', { 'ignore-parse-errors': 'true' }, ['x,a\n2,b', '1\n2,b', '1,a,b\n2,b']),
  'csv, with semicolons': twoColumns('csv', { 'field-delimiter': ';' }, ['1;a,b', '1;"a;b"']),
  'csv, with tabs': twoColumns('csv', { 'field-delimiter': raw`\t` }, ['1\ta b']),
  'csv, with a null literal': twoColumns('csv', { 'null-literal': 'n/a' }, ['n/a,n/a', '1,', '1,"n/a"', ',a']),
  'csv, with other quotes': twoColumns('csv', { 'quote-character': "'" }, ["1,'a,b'", '1,"a"']),
  'csv, without quotes': twoColumns('csv', { 'disable-quote-character': 'true' }, ['1,"a"', '1,"a,b"']),
  'csv, with comments': twoColumns('csv', { 'allow-comments': 'true' }, ['#x\n1,a']),
  'csv ARRAY<INT>': { format: 'csv', columns: 'id INT, a ARRAY<INT>', texts: ['1,2;3'] },
};

const WRITTEN = {
  columns:
    'i INT, b BOOLEAN, s STRING, f DOUBLE, n DECIMAL(10, 2), x BYTES, d DATE, c TIME, ts TIMESTAMP(3), z TIMESTAMP_LTZ(3), a ARRAY<INT>, m MAP<STRING, INT>',
  rows: [
    [
      1,
      true,
      'a,"b"',
      1.5,
      '1.25',
      'YWI=',
      '2024-03-10',
      '01:02:03',
      '2024-03-10 01:02:03.456',
      '2024-03-10 01:02:03.456Z',
      [1, 2],
      { k: 1 },
    ],
    [-7, false, 'é', 100, '100', '', '0001-01-01', '00:00:00', '2024-03-10 00:00:00', '2024-03-10 00:00:00Z', [], {}],
    [0, null, null, null, null, null, null, null, null, null, [], {}],
  ],
};

export const WRITE_CASES = {
  'writing json': { ...WRITTEN, format: 'json', texts: ['b, s, x, d, c', 'i, f, n, a', 'ts, z', 'm'] },
  'writing json, ISO-8601': {
    ...WRITTEN,
    format: 'json',
    options: { 'timestamp-format.standard': 'ISO-8601' },
    texts: ['ts, z'],
  },
  'writing csv': { ...WRITTEN, format: 'csv', texts: ['i, b, d, c', 'i, s, x', 'i, f, n', 'i, ts, z'] },
  'writing csv, with semicolons': { ...WRITTEN, format: 'csv', options: { 'field-delimiter': ';' }, texts: ['i, b'] },
};
