import { expect } from 'chai';
import { ndjsonOf, useWorkspace } from '../support/workspace.js';

describe('a repeated flag', () => {
  const space = useWorkspace();
  beforeEach(async () => {
    space.write('t.ndjson', ndjsonOf([1, 2, 3]));
    await space.succeed('load t.ndjson shop.t');
  });

  it('keeps its last value, and says so without quoting either', async () => {
    const { stdout, stderr } = await space.succeed('read shop.t -q --where id=1 --where id=2');
    expect(stdout).to.equal(ndjsonOf([2]));
    expect(stderr)
      .to.match(/--where is given more than once.*only the last/)
      .and.not.include('id=');
  });

  it('is noticed on both sides of the command, under its short name, and for one name of a pair', async () => {
    const global = await space.succeed('--data-dir a read shop.t --data-dir b -o x.csv --output y.csv');
    expect(global.stderr).to.include('--data-dir is given').and.include('--output is given');
    const pairs = await space.run(['read', '--query', 'SELECT @a AS a', '--param', 'a=1', '--param', 'a=2']);
    expect(pairs.stderr).to.include('--param is given more than once for one name');
  });

  it('is noticed beside its own --no- form', async () => {
    const { stderr } = await space.succeed('load t.ndjson shop.u --hive-partitioning --no-hive-partitioning');
    expect(stderr).to.include('only the last one counts');
  });

  it('passes without a word if nothing is lost', async () => {
    const { stderr } = await space.succeed('read shop.t -q -q --limit 1 --limit 1 --columns id');
    expect(stderr).to.equal('');
  });
});
