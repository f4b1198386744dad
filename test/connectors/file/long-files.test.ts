import { crc32, gzipSync } from 'node:zlib';
import { expect } from 'chai';
import { range } from '../../support/sequences.js';
import { fileWith, load } from '../../support/files.js';

// Reading uses its buffers again, so these files are several times as long as those, with a few very long rows.
const ROWS = range(9000).map((id) => ({
  id: BigInt(id),
  text: `é${id};`.repeat(id % 3001 === 7 ? 150_000 : 1 + (id % 50)),
}));
const json = ({ id, text }) => JSON.stringify({ id: Number(id), text });
const NDJSON = ROWS.map((row) => `${json(row)}\n`).join('');
const FILES = {
  'rows.ndjson': NDJSON,
  'rows.ndjson.gz': gzipSync(NDJSON),
  'utf-16.ndjson': Buffer.from(`\ufeff${NDJSON}`, 'utf16le'),
  'rows.json': `[${ROWS.map(json).join()}]`,
  'rows.csv': `\ufeffid,text\n${ROWS.map(({ id, text }) => `${id},"${text}"\n`).join('')}`,
};
const table = 'id:INT64 text:STRING';
const firstWrong = (rows, from = 0) =>
  ROWS.slice(from).findIndex(({ id, text }, index) => rows[index]?.id !== id || rows[index].text !== text);

describe('a long file', () => {
  for (const [name, content] of Object.entries(FILES)) {
    it(`gives every value, from its start and from its middle: ${name}`, async () => {
      const path = fileWith(name, content);
      const { rows, rests } = await load(path, { table });
      expect([rows.length, firstWrong(rows)]).to.eql([ROWS.length, -1]);

      const middle = rests[rests.length >> 1];
      expect(middle.split.identity.crc32).to.equal(crc32(content));
      const rest = (await load(path, { table, from: middle.split })).rows;
      expect([middle.rows + rest.length, firstWrong(rest, middle.rows)]).to.eql([ROWS.length, -1]);
    });
  }
});
