import { rmSync } from 'node:fs';
import { expect } from 'chai';
import { range } from '../../support/sequences.js';
import { ndjsonOf, useWorkspace } from '../../support/workspace.js';

describe('a run that writes rows which an earlier one has written', () => {
  const space = useWorkspace();

  it('is announced when a load from stdin fails, and again when other bytes are piped in', async () => {
    const load = (input, flags = '') => space.start(`load - shop.t -q${flags}`, { input }).ended;
    space.write('schema.json', JSON.stringify([{ name: 'id', type: 'INT64' }]));
    const slowly = ' --schema schema.json --checkpoint-interval 20ms --max-rows-per-second 3000';
    const failed = await load(`${ndjsonOf(range(3000))}{"id":"bad"}\n`, slowly);
    expect(failed.stderr).to.include('BAD_ROW').and.include('only if the very same bytes');
    const mended = await load(ndjsonOf(range(3001)));
    expect(mended.stderr).to.include('the table gets them twice');
    rmSync(space.path(/remove (\S+)\.$/m.exec(mended.stderr)[1]), { recursive: true });
    expect(await load(ndjsonOf([1]))).to.include({ code: 0, stderr: '' });
  });

  it('is announced when --fresh first publishes a batch whose run had failed', async () => {
    const line = 'load in.ndjson shop.t --save-mode append --commit-on-target -q';
    space.write('in.ndjson', ndjsonOf([1, 2]));
    space.bigquery.faults.failNext('BatchCommitWriteStreams', 'PERMISSION_DENIED', { times: Infinity });
    expect((await space.run(line)).code).to.equal(1);
    space.bigquery.faults.clear();
    expect((await space.succeed(`${line} --fresh`)).stderr).to.include('its rows (2) are now in the target');
  });

  it('is advised only a save mode that --commit-on-target takes', async () => {
    const line = 'load in.ndjson shop.t --commit-on-target --fresh --save-mode';
    space.write('in.ndjson', ndjsonOf([1]));
    await space.succeed(`${line} error-if-exists`);
    expect((await space.run(`${line} error-if-exists`)).stderr).to.include("to 'append'.");
    await space.succeed(`${line} append`);
  });
});
