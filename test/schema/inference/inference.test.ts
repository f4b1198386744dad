import { expect } from 'chai';
import { distinctLegalNames, legalName } from '../../../src/schema/inference/legal-name.js';
import { loadText } from '../../support/files.js';
import { expectFailure } from '../../support/failure.js';
import { range } from '../../support/sequences.js';

describe('schema inference', () => {
  const CELLS = [
    ['INT64', '1', '-9223372036854775808', ''],
    ['NUMERIC', '1', '9223372036854775808'],
    ['FLOAT64', '1', '2.50', '1e-7', '0.30000000000000004', 'NaN', '-inf'],
    ['NUMERIC', '0.5', '9007199254740993'],
    ['NUMERIC', '12345678901234567890.5'],
    ['BIGNUMERIC', '0.1234567890123456789'],
    ['STRING', '9'.repeat(39)],
    ['STRING', '10001', '00501'],
    ['STRING', '+4712345678'],
    ['STRING', '12E3', '5'],
    ['STRING', '192.168.100.200'],
    ['STRING', '123 456 789'],
    ['STRING', '1.2.10'],
    ['STRING', '(1)', '(2)'],
    ['STRING', '"1,2"', '"3,4"'],
    ['STRING', 'NO', 'NO'],
    ['STRING', 'Nan'],
    ['STRING', '12:30', '2:10'],
    ['STRING', '', ''],
    ['BOOL', 'Y', 'n'],
    ['TIME', '01:02:03.5', '9:05 pm'],
    ['DATE', '2024-02-29'],
    ['STRING', '2024-02-29', '2023-02-29'],
    ['STRING', '25/12/2024', '12/25/2024'],
    ['DATETIME', '2024-03-05', '2024-03-05 01:02:03.1234560'],
    ['TIMESTAMP', '2024-03-05T01:02:03Z', '2024-03-05 01:02:03+05:30', '2024-03-05 01:02:03 UTC'],
    ['STRING', '2024-03-05T01:02:03Z', '2024-03-05T01:02:03'],
    ['STRING', '2024-03-05T01:02:03.123456789Z'],
    ['STRING', '0001-01-01T00:00:00+01:00'],
  ];
  for (const [type, ...cells] of CELLS) {
    it(`makes ${type} of the CSV cells ${cells.join(' | ')}`, async () => {
      const { columns, rows } = await loadText('t.csv', `id,v\n${cells.map((cell) => `1,${cell}\n`).join('')}`);
      expect([columns, rows.length]).to.deep.equal([`id:INT64 v:${type}`, cells.length]);
      if (type === 'STRING')
        expect(rows.map(({ v }) => v ?? '')).to.deep.equal(cells.map((cell) => cell.replaceAll('"', '')));
    });
  }

  const VALUES = [
    ['INT64', '1', '9007199254740993', 'null'],
    ['FLOAT64', '1.0', '2.0'],
    ['FLOAT64', '1', '"NaN"', 'Infinity', '1e300'],
    ['NUMERIC', '1.5', '12345678901234567890'],
    ['STRING', '"123"', '"true"'],
    ['STRING', '10001', '"00501"'],
    ['STRING', '1e999'],
    ['DATE[]', '["2024-03-05"]', '[]', 'null'],
    ['{a:INT64 b:{c:BOOL}[]}', '{"a":1}', '{"A":2,"b":[{"c":true}]}'],
    ['JSON', '[[1]]'],
    ['JSON', '[1,null]'],
    ['JSON', '[1]', '1'],
    ['JSON', '{"a":1}', '"text"'],
    ['JSON', '{}'],
    ['JSON', '{"a":1,"A":2}'],
    ['JSON', '{"a.b":1,"a_b":2}'],
    ['JSON', ...range(1001).map((key) => `{"k${key}":1}`)],
    [`${'{a:'.repeat(14)}JSON${'}'.repeat(14)}`, `${'{"a":'.repeat(20)}1${'}'.repeat(20)}`],
  ];
  for (const [type, ...values] of VALUES) {
    it(`makes ${type.slice(0, 30)} of the JSON values ${values.slice(0, 4).join(' | ').slice(0, 60)}`, async () => {
      const { columns, rows } = await loadText('t.ndjson', values.map((value) => `{"v":${value}}\n`).join(''));
      expect([columns, rows.length]).to.deep.equal([`v:${type}`, values.length]);
      if (type === 'JSON') expect(rows.map(({ v }) => v)).to.deep.equal(values);
    });
  }

  it('reads to the last row before it decides', async () => {
    expect((await loadText('t.csv', `zip,n\n${'10001,1\n'.repeat(17_000)}00501,0.5`)).columns).to.equal(
      'zip:STRING n:FLOAT64',
    );
  });

  it('refuses two keys that would become one column', async () => {
    await expectFailure(loadText('t.ndjson', '{"a.b":1,"a_b":2}'), 'BAD_SCHEMA');
  });

  it('changes a name only as far as BigQuery needs (P11)', () => {
    const names = ['Ship To', '列-1', 'Price ($)', 'a.b', 'Speed (km/h)', 'line\nbreak', '$', '_PARTITIONTIME'];
    expect(names.map(legalName)).to.deep.equal([
      'Ship To',
      '列-1',
      'Price',
      'a_b',
      'Speed_km_h',
      'line break',
      'column',
      'column_PARTITIONTIME',
    ]);
    expect(legalName('x'.repeat(5000))).to.have.length(280);
    expect(distinctLegalNames(['a', 'A', 'a_2', '', 'a'])).to.deep.equal(['a', 'A_3', 'a_2', 'column_4', 'a_4']);
  });
});
