import { expect } from 'chai';
import iconv from 'iconv-lite';
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import { expectFailure } from '../../support/failure.js';
import { range } from '../../support/sequences.js';
import { load, loadText } from '../../support/files.js';

const CHUNK_BYTES = 128 * 1024;
const sample = (name) => fileURLToPath(new URL(`samples/${name}`, import.meta.url));
const idsOf = ({ rows }) => rows.map(({ id }) => Number(id));

describe('bytes at the end of a chunk', () => {
  for (const [name, text] of [
    ['json-escape-silent.json.gz', 'C:\\temp'],
    ['json-escape-refused.json.gz', 'say "hi"'],
  ]) {
    it(`keep the character after a backslash in ${name}`, async () => {
      const { rows, rejected } = await load(sample(name));
      expect([rows[1]?.text, rejected]).to.deep.equal([text, []]);
    });
  }

  const member = (id) => gzipSync(`{"id":${id}}\n`);

  it('lose no gzip member behind zero bytes', async () => {
    for (const zeros of [1, 20, CHUNK_BYTES - member(1).length, 3 * CHUNK_BYTES]) {
      const padded = [1, 2, 3].flatMap((id) => [member(id), Buffer.alloc(zeros)]);
      expect(idsOf(await loadText('t.ndjson.gz', Buffer.concat(padded)))).to.deep.equal([1, 2, 3]);
    }
  });

  it('refuse other bytes behind a gzip member', async () => {
    for (const zeros of [0, 20]) {
      const content = Buffer.concat([member(1), Buffer.alloc(zeros), Buffer.from('{"id":2}\n')]);
      expect((await expectFailure(loadText('t.ndjson.gz', content))).code).to.equal('BAD_FILE');
    }
  });

  it('keep a surrogate pair whole under every name of UTF-16', async () => {
    for (const encoding of ['utf16be', 'UTF_16LE', 'ucs2']) {
      for (const shift of range(2)) {
        const text = 'x'.repeat(shift) + '😀'.repeat(CHUNK_BYTES / 4);
        const { rows } = await loadText('t.ndjson', iconv.encode(`{"s":"${text}"}\n`, encoding), { encoding });
        expect(rows[0].s === text, encoding).to.equal(true);
      }
    }
  });

  it('refuse damaged UTF-32, and put no U+FFFD in its place', async () => {
    const content = iconv.encode('\ufeff{"s":"x"}\n', 'utf-32le');
    expect((await loadText('t.ndjson', content)).rows).to.deep.equal([{ s: 'x' }]);
    content.writeUInt32LE(0x110000, 7 * 4);
    expect((await expectFailure(loadText('t.ndjson', content))).code).to.equal('BAD_FILE');
  });
});
