import { expect } from 'chai';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileSink, fileSource } from '../../../src/connectors/file/index.js';
import { pipeline } from '../../../src/index.js';
import { scratchDir } from '../../support/scratch.js';
import { collect } from '../../support/sequences.js';
import { fieldsOf, fileWith, load, runQuietly } from '../../support/files.js';

const schema = fieldsOf('id:INT64 name:STRING total:NUMERIC extra:JSON');

async function loadWithLetters(input, name = 'letters.ndjson', options = {}) {
  const letters = join(scratchDir(), name);
  const sink = fileSink({
    path: join(scratchDir(), 'good.ndjson'),
    schema,
    onBadRow: fileSink({ path: letters, saveMode: 'append' }),
  });
  return { letters, result: await runQuietly(pipeline(fileSource({ path: input, ...options })).to(sink)) };
}

function repair(path, ...changes) {
  writeFileSync(
    path,
    changes.reduce((text, [from, to]) => text.replace(from, to), readFileSync(path, 'utf8')),
  );
}

describe('a file of dead letters', () => {
  const csv = 'total;Name;id\n1,5;good;1\n12,5O;typo;2\n1,234;Lee; Ann;3\n2,125;three places;x\n';

  it('has the row, the column, the reason and the origin', async () => {
    const input = fileWith('orders.csv', csv);
    const { letters, result } = await loadWithLetters(input);
    expect(result).to.include({ rowsRead: 4, rowsWritten: 1, rowsRejected: 3 });
    const found = await collect(fileSource({ path: letters, unwrapDeadLetters: false }));
    expect(found.map(({ row, column, origin }) => [row, column, origin])).to.have.deep.members([
      ['{"total":"12,5O","name":"typo","id":"2"}', 'total', `${input} line 3`],
      ['total;Name;id\n1,234;Lee; Ann;3', null, `${input} line 4`],
      ['{"total":"2.125","name":"three places","id":"x"}', 'id', `${input} line 5`],
    ]);
  });

  for (const name of ['letters.ndjson', 'letters.csv']) {
    it(`loads again from ${name} after repair, with the same options`, async () => {
      const options = { decimalSeparator: ',' };
      const { letters } = await loadWithLetters(fileWith('orders.csv', csv), name, options);
      expect((await load(letters, { table: schema, ...options })).rejected).to.have.length(3);
      repair(letters, ['12,5O', '12,50'], ['Lee; Ann', 'Ann Lee'], [/(:\\?""?)x/, '$14']);
      const { rows, rejected } = await load(letters, { table: schema, ...options });
      expect(rejected).to.deep.equal([]);
      expect(rows.map(({ id, name, total }) => [id, name, total])).to.have.deep.members([
        [2n, 'typo', '12.5'],
        [3n, 'Ann Lee', '1.234'],
        [4n, 'three places', '2.125'],
      ]);
    });
  }

  it('keeps every digit and every JSON value through a second round', async () => {
    const lines = [
      '{"id":9007199254740993,"total":"x","extra":"123"}',
      '{"id":2,"total":1.5,"extra":null',
      '{"id":3,"total":"x"}',
    ];
    const first = await loadWithLetters(fileWith('t.ndjson', lines.join('\n')));
    const { letters } = await loadWithLetters(first.letters);
    repair(letters, [/\\"x\\"/g, '7'], [':null",', ':null}",']);
    expect((await load(letters, { table: schema })).rows).to.have.deep.members([
      { id: 9007199254740993n, name: null, total: '7', extra: '"123"' },
      { id: 2n, name: null, total: '1.5', extra: 'null' },
      { id: 3n, name: null, total: '7', extra: null },
    ]);
  });

  it('is read as letters for a table of letters', async () => {
    const { letters } = await loadWithLetters(fileWith('t.ndjson', 'oops'));
    const table = 'row:STRING column:STRING reason:STRING origin:STRING rejectedAt:TIMESTAMP';
    expect((await load(letters, { table })).rows[0].row).to.equal('oops');
  });
});
