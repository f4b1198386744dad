import { expect } from 'chai';
import { gzipSync } from 'node:zlib';
import { expectFailure } from '../../support/failure.js';
import { range } from '../../support/sequences.js';
import { loadText } from '../../support/files.js';

const MIB = 2 ** 20;
/** A small file that holds `start`, then `mib` MiB of one character, then `end`. */
const bomb = (start, character, mib, end = '') =>
  Buffer.concat([gzipSync(start), ...Array(mib).fill(gzipSync(character.repeat(MIB))), gzipSync(end)]);

describe('the limits of files', () => {
  it('stop at a line or a value over 32 MiB, however much more follows', async () => {
    for (const [name, start] of [
      ['t.ndjson', '{"a":"x"}\n{"a":"'],
      ['t.csv', 'a\n'],
      ['t.json', '[{"a":"'],
    ]) {
      expect((await expectFailure(loadText(name, bomb(start, 'x', 4000)), 'LIMIT_EXCEEDED')).message).to.contain(
        '32 MiB',
      );
    }
  });

  it('let through a row larger than any that BigQuery takes', async () => {
    for (const [name, start, end] of [
      ['t.ndjson', '{"a":"', '"}'],
      ['t.csv', 'a\n"\n', '"'],
    ]) {
      expect((await loadText(name, bomb(start, 'x', 24, end), { table: 'a:STRING' })).rows[0].a.trim()).to.have.length(
        24 * MIB,
      );
    }
  });

  it('reject a row that nests too deep or has too many parts, and read on', async () => {
    const nested = (depth) => `{"a":${'['.repeat(depth)}${']'.repeat(depth)}}`;
    const { rows, rejected } = await loadText(
      't.ndjson',
      [
        nested(500),
        nested(100_000),
        `{"a":[${'{},'.repeat(1e6)}1]}`,
        `{"a":[${'1,'.repeat(4e6 + 1)}1]}`,
        '{"a":1}',
      ].join('\n'),
    );
    expect(rows).to.have.length(2);
    expect(rejected.map(({ reason }) => /\d+/.exec(reason)[0])).to.deep.equal(['500', '1000000', '4000000']);
  });

  it('take 10,000 columns, and refuse more', async () => {
    const csv = (count) => `${range(count).map((index) => `c${index}`)}\n${range(count)}\n`;
    expect(Object.keys((await loadText('t.csv', csv(10_000))).rows[0])).to.have.length(10_000);
    await expectFailure(loadText('t.csv', csv(10_001)), 'LIMIT_EXCEEDED');
    await expectFailure(
      loadText(
        't.ndjson',
        range(10_001)
          .map((key) => `{"k${key}":1}\n`)
          .join(''),
      ),
      'LIMIT_EXCEEDED',
    );
  });
});
