import { expect } from 'chai';
import iconv from 'iconv-lite';
import { readSchemaFile } from '../../../src/connectors/file/schema-file.js';
import { decodeSmallText, readSmallText } from '../../../src/connectors/file/text/small-text.js';
import { silentLogger } from '../../../src/core/logger.js';
import { expectFailure } from '../../support/failure.js';
import { describeFields, fileWith, load, loadText } from '../../support/files.js';

const TABLE = 'id:INT64 name:STRING price:FLOAT64 day:DATE paid:BOOL';
const CLEAN = 'id,name,price,day,paid\n1,Zoë Müller,1234.5,2024-03-04,true\n2,José,-19.99,2024-12-25,false\n';
const ROWS = [
  { id: 1n, name: 'Zoë Müller', price: 1234.5, day: '2024-03-04', paid: true },
  { id: 2n, name: 'José', price: -19.99, day: '2024-12-25', paid: false },
];

const semicolons = CLEAN.replaceAll(',', ';');
const withDays = (first, second) => CLEAN.replace('2024-03-04', first).replace('2024-12-25', second);
const withPrices = (first, second) => semicolons.replace('1234.5', first).replace('-19.99', second);
const eachLine = (change) => CLEAN.replace(/.+/g, change);

const SAME = {
  'a byte-order mark': `\ufeff${CLEAN}`,
  'UTF-16 with tabs and CRLF': Buffer.from(`\ufeff${CLEAN.replaceAll(',', '\t').replaceAll('\n', '\r\n')}`, 'utf16le'),
  'UTF-16BE without a mark': Buffer.from(CLEAN, 'utf16le').swap16(),
  'UTF-32': iconv.encode(`\ufeff${CLEAN}`, 'utf-32le'),
  'Windows-1252': Buffer.from(CLEAN, 'latin1'),
  'CR line ends': CLEAN.replaceAll('\n', '\r'),
  'two CRs before each LF': CLEAN.replaceAll('\n', '\r\r\n'),
  'blank rows': `\n${CLEAN.replace('\n2', '\n\n  \n,,,,\n2')},,,,\n\n`,
  pipes: CLEAN.replaceAll(',', '|'),
  'a sep= line': `sep=;\n${semicolons}`,
  'a space after each comma': CLEAN.replaceAll(',', ', '),
  'quotes around everything': CLEAN.replace(/[^,\n]+/g, '"$&"'),
  'a delimiter after each line': eachLine('$&,'),
  'a delimiter after each row but the header': CLEAN.replace(/(true|false)/g, '$1,'),
  'a title': `Sales report\n\n${CLEAN}`,
  'a title as wide as the table': `Sales report,,,,\nExported,2024-01-01,,,\n${CLEAN}`,
  'a title with commas': `Sales, north, March 2024\n\n${CLEAN}`,
  comments: `# made by a, b, c\n${CLEAN}`,
  'decimal commas': withPrices('1234,5', '-19,99'),
  'thousands points': withPrices('1.234,50', '−19,99'),
  'thousands spaces': withPrices('1\u00a0234,5', '19,99-'),
  'thousands commas and brackets': CLEAN.replace('1234.5', '"1,234.50"').replace('-19.99', '(19.99)'),
  exponents: withPrices('1.2345E+03', '-1.999e1'),
  'days first': withDays('04/03/2024', '25/12/2024'),
  'months first': withDays('3/4/2024', '12/25/2024'),
  'dotted dates': withDays('04.03.2024', '25.12.2024'),
  'named months': withDays('4 Mar 2024', '"December 25, 2024"'),
  'years with slashes': withDays('2024/3/4', '2024/12/25'),
  'TRUE and False': CLEAN.replace('true', 'TRUE').replace('false', ' False'),
  'yes and no': CLEAN.replace('true', 'Yes').replace('false', 'no'),
  'German truth values': CLEAN.replace('true', 'WAHR').replace('false', 'FALSCH'),
  'names that BigQuery forbids': CLEAN.replace('id,name,price', ' id ,name?,price ($)'),
};

describe('files as people save them', () => {
  for (const [what, content] of Object.entries(SAME)) {
    it(`gives the same table for CSV with ${what}, new or existing`, async () => {
      for (const table of [undefined, TABLE]) {
        expect(await loadText('t.csv', content, { table })).to.deep.include({
          columns: TABLE,
          rows: ROWS,
          rejected: [],
        });
      }
    });
  }

  it('matches names in any case, order and spacing, and spellings that only the table can settle', async () => {
    const csv =
      'PAID,Order Day,ID,at,time\n1,20240304,12.0,3/14/2024 1:02 PM,9:05\noff,2024-03-05 00:00:00,"1,234,567",2024-03-05 01:02:03 +0530,12:00 am';
    const { rows } = await loadText('t.csv', csv, {
      table: 'id:INT64 order_day:DATE paid:BOOL at:TIMESTAMP time:TIME',
    });
    expect(rows.map((row) => Object.values(row).join(' '))).to.deep.equal([
      '12 2024-03-04 true 2024-03-14T13:02:00.000000Z 09:05:00',
      '1234567 2024-03-05 false 2024-03-04T19:32:03.000000Z 00:00:00',
    ]);
  });

  it('reads other spellings and encodings in NDJSON too', async () => {
    const text =
      '{"ID":1,"name":"Zoë Müller","price":"1,234.5","day":"04/03/2024","paid":"Y"}\r\n{"id":"2","name":"José","price":-19.99,"day":"25/12/2024","paid":false}\r\n';
    for (const content of [`\ufeff${text}`, Buffer.from(`\ufeff${text}`, 'utf16le'), Buffer.from(text, 'latin1')]) {
      expect((await loadText('t.ndjson', content, { table: TABLE })).rows).to.deep.equal(ROWS);
    }
  });

  const AMBIGUOUS = [
    ['03/04/2024', 'id,v\n1,03/04/2024', 'DATE', '--date-order', { dateOrder: 'dmy' }, '2024-04-03'],
    ['a year of two digits', 'id,v\n1,4-Mar-49', 'DATE', '--first-year', { firstYear: 1950 }, '2049-03-04'],
    ['1.234 between semicolons', 'id;v\n1;1.234', 'INT64', '--decimal-separator', { decimalSeparator: ',' }, 1234n],
    ['1,234', 'id,v\n1,"1,234"', 'FLOAT64', '--decimal-separator', { decimalSeparator: ',' }, 1.234],
    [
      'Cyrillic without a mark',
      iconv.encode('id,v\n1,Привет', 'windows-1251'),
      'STRING',
      '--encoding',
      { encoding: 'windows-1251' },
      'Привет',
    ],
    [
      'Polish without a mark',
      iconv.encode('id,v\n1,Wrocław', 'windows-1250'),
      'STRING',
      '--encoding',
      { encoding: 'cp1250' },
      'Wrocław',
    ],
    [
      'Japanese without a mark',
      iconv.encode('id,v\n1,表示ソフト', 'shift_jis'),
      'STRING',
      '--encoding',
      { encoding: 'shift_jis' },
      '表示ソフト',
    ],
    ['two delimiters', 'id,x;v\n1,5;a', 'STRING', '--delimiter', { delimiter: ';' }, 'a'],
  ];
  for (const [what, content, type, flag, options, value] of AMBIGUOUS) {
    it(`does not guess at ${what}, and names ${flag}`, async () => {
      for (const table of [undefined, `${options.delimiter ? 'id_x:STRING' : 'id:INT64'} v:${type}`]) {
        expect((await expectFailure(loadText('t.csv', content, { table }), 'AMBIGUOUS_INPUT')).message).to.contain(
          flag,
        );
        expect((await loadText('t.csv', content, { table, ...options })).rows[0].v).to.equal(value);
      }
    });
  }

  it('does not take a first row for a header', async () => {
    expect((await expectFailure(loadText('t.csv', '1,a\n2,b'), 'AMBIGUOUS_INPUT')).message).to.contain('--no-header');
    expect((await loadText('t.csv', '1,a\n2,b', { header: false })).columns).to.equal('column_1:INT64 column_2:STRING');
    expect((await loadText('t.csv', '1,a', { header: false, table: 'id:INT64 v:STRING' })).rows).to.deep.equal([
      { id: 1n, v: 'a' },
    ]);
    expect((await loadText('t.csv', 'land,2020,2021\nNO,5,6')).columns).to.equal('land:STRING 2020:INT64 2021:INT64');
  });

  it('does not take a header for a title', async () => {
    expect((await loadText('t.csv', ',v\n0,a\n1,b')).columns).to.equal('column_1:INT64 v:STRING');
    const names = 'name\nLee, Ann\nRoe, Bo\n';
    expect((await expectFailure(loadText('t.csv', names), 'AMBIGUOUS_INPUT')).message).to.contain('--skip-lines');
    expect((await loadText('t.csv', names, { delimiter: ';' })).rows).to.have.length(2);
    expect((await loadText('t.csv', `a,b\nc,d\n${CLEAN}`, { skipLines: 2 })).rows).to.deep.equal(ROWS);
  });

  it('does not fall back to one column when a title and bad rows hide the table', async () => {
    const { columns, rejected } = await loadText('t.csv', 'Report\n\nid;v\n1;a\n2;b\n3;c;d\n');
    expect([columns, rejected.length]).to.deep.equal(['id:INT64 v:STRING', 1]);
    await expectFailure(loadText('t.csv', 'Report\nid;v;w\n1;a\n2;b;c;d\n3;c;d;e;f\n'), 'AMBIGUOUS_INPUT');
    expect((await loadText('t.csv', 'note\na;b\nc\nd\n')).rows).to.have.length(3);
  });

  it('lets a value far down the file settle the first, also after a resume', async () => {
    const path = fileWith('t.csv', `day;n\n${'03/04/2024;1.234\n'.repeat(500)}25/12/2024;0,5\n03/04/2024;1.234\n`);
    const { rows, rests } = await load(path, { table: 'day:DATE n:NUMERIC', maxRecordsPerSplitFetch: 501 });
    expect(rows[0]).to.deep.equal({ day: '2024-04-03', n: '1234' });
    expect((await load(path, { table: 'day:DATE n:NUMERIC', from: rests.at(-2).split })).rows.at(-1)).to.deep.equal(
      rows[0],
    );
  });

  it('rejects a value that contradicts the given convention', async () => {
    const options = { table: 'day:DATE n:NUMERIC', dateOrder: 'mdy', decimalSeparator: ',' };
    const { rows, rejected } = await loadText('t.csv', 'day;n\n25/12/2024;1\n12/25/2024;1.5\n45355;1', options);
    expect(rows).to.deep.equal([]);
    expect(rejected.map(({ column }) => column)).to.deep.equal(['day', 'n', 'day']);
  });

  it('rejects the one line of a UTF-8 file that has a bad byte, and shows the byte', async () => {
    const content = Buffer.concat([
      Buffer.from('id,v\n1,Zoë\n2,Jos'),
      Buffer.from([0xe9]),
      Buffer.from('\n3,Müller\n'),
    ]);
    const { rows, rejected } = await loadText('t.csv', content);
    expect(rows.map(({ v }) => v)).to.deep.equal(['Zoë', 'Müller']);
    expect(rejected).to.have.length(1);
    expect(rejected[0]).to.include({ row: 'id,v\n2,Jos\\xE9', origin: 'line 3' });
  });

  const REMARKS = [
    [SAME['Windows-1252'], 'Windows-1252, which gives "Zoë"'],
    [SAME['a title'], '"Sales report"'],
    [SAME['blank rows'], '--keep-blank-rows'],
    [`${CLEAN}Total,,1214.51,,`, 'if it is a total'],
    [CLEAN.replace('-19.99', 'N/A'), '--null-marker'],
    [withDays('45355', '45651'), 'serial number'],
    ['"id","v"\n"1",""', `--null-marker '""'`],
  ];
  it('says what it decided, where the user may not expect it, and nothing about a clean file', async () => {
    for (const [content, remark] of REMARKS)
      expect((await loadText('t.csv', content)).warnings.join()).to.contain(remark);
    expect((await loadText('t.csv', CLEAN)).warnings).to.deep.equal([]);
  });

  it('reads a null marker only without quotes', async () => {
    expect((await loadText('t.csv', 'n,v\nNA,"NA"\n1,NA', { nullMarker: 'NA' })).rows).to.deep.equal([
      { n: null, v: 'NA' },
      { n: 1n, v: null },
    ]);
    expect((await loadText('t.csv', '"n","v"\n"1",""', { nullMarker: '""' })).rows).to.deep.equal([{ n: 1n, v: null }]);
  });
});

describe('schema files', () => {
  const list = '[{"name":"id","type":"INTEGER"},\r\n{"name":"größe","type":"FLOAT","mode":"REPEATED"}]';
  const forms = {
    'a list in UTF-16': Buffer.from(`\ufeff${list}`, 'utf16le'),
    'a list in Windows-1252': Buffer.from(list, 'latin1'),
    'a table resource': `{"id":"t","schema":{"fields":${list}}}`,
    'other case and spaces':
      '{"Fields":[{"Name":"id ","TYPE":" int64"},{"name":"größe?","type":"Float64","Mode":"repeated"}]}',
    'comments, spare commas and a code fence': `\`\`\`json\n// columns\n${list.replace('}]', ',}, /* end */]')}\n\`\`\`\n`,
  };
  for (const [what, content] of Object.entries(forms)) {
    it(`reads ${what}`, async () => {
      expect(describeFields(await readSchemaFile(fileWith('s.json', content), { logger: silentLogger }))).to.equal(
        'id:INT64 größe:FLOAT64[]',
      );
    });
  }

  it('reads name:TYPE pairs', async () => {
    expect(describeFields(await readSchemaFile(fileWith('s.txt', 'id:INT64, name:string\n')))).to.equal(
      'id:INT64 name:STRING',
    );
  });

  it('names the file and the fault, and a misspelt key', async () => {
    for (const text of ['', '[', '{"a":1}', '[{"name":"a","type":"TEXTT"}]']) {
      expect((await expectFailure(readSchemaFile(fileWith('s.json', text)), 'BAD_SCHEMA')).message).to.contain(
        's.json',
      );
    }
    const misspelt = fileWith('s.json', '[{"name":"a","type":"STRING","mdoe":"REQUIRED"}]');
    const error = await expectFailure(readSchemaFile(misspelt, { logger: silentLogger }), 'BAD_SCHEMA');
    expect(error.message).to.contain('did you mean "mode"');
  });
});

describe('small text files', () => {
  it('lose their mark and their CRs', () => {
    expect(decodeSmallText(Buffer.from('\ufeffa\r\nb\rc', 'utf16le').swap16(), 'x')).to.equal('a\nb\nc');
  });

  it('are refused with the line of a bad byte, or when they are too large', async () => {
    const bytes = Buffer.concat([Buffer.from('é é\n'), Buffer.from([0xff])]);
    expect((await expectFailure(() => decodeSmallText(bytes, 'x'), 'BAD_FILE')).message).to.contain('line 2');
    await expectFailure(
      readSmallText(fileWith('x', 'x'.repeat(2049)), { what: 'script', maxBytes: 2048 }),
      'LIMIT_EXCEEDED',
    );
  });
});
