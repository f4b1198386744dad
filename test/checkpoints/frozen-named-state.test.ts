import { cpSync } from 'node:fs';
import { expect } from 'chai';
import { fileCheckpoints, pipeline } from '../../src/index.js';
import { quick } from '../support/run-settings.js';
import { ledgerSink, numberSource } from '../support/ledger.js';
import { scratchDir } from '../support/scratch.js';

const counter = (name, by) => [
  () => 'all',
  (sum = 0, row) => [sum + by, { ...row, [name ?? 'unnamed']: sum + by }],
  { name },
];

describe('the frozen checkpoint of format 2', () => {
  // It was stored after two rows, with the steps in the opposite order.
  it('gives each step the state that has its name', async () => {
    const directory = scratchDir();
    cpSync(new URL('frozen/v2', import.meta.url), directory, { recursive: true });
    const { sink, rows } = ledgerSink();
    await pipeline(numberSource({ perSplit: 4, batch: 2 }))
      .map((n) => ({ n }))
      .statefulMap(...counter('hundreds', 100))
      .statefulMap(...counter(undefined, 10))
      .statefulMap(...counter('ones', 1))
      .to(sink)
      .run(quick({ checkpoints: fileCheckpoints(directory) }));
    expect(rows).to.eql([
      { n: 2, hundreds: 300, unnamed: 30, ones: 3 },
      { n: 3, hundreds: 400, unnamed: 40, ones: 4 },
    ]);
  });
});
