import { expect } from 'chai';
import { startEmulator } from '../../../src/emulator/index.js';
import { eventually } from '../../support/sequences.js';
import { ndjsonOf, useWorkspace } from '../../support/workspace.js';

describe('bqstream emulator', () => {
  const space = useWorkspace();

  it('serves its variables and --local commands alike, and its data outlives SIGKILL', async () => {
    const server = space.start('emulator --local --port 0 --grpc-port 0 --json');
    await eventually(() => server.stdout.endsWith('\n'));
    space.write('a.ndjson', ndjsonOf([1]));
    await space.succeed('load a.ndjson shop.t --local');
    const { env } = JSON.parse(server.stdout);
    expect((await space.succeed('read shop.t', { env })).stdout).to.equal(ndjsonOf([1]));

    server.child.kill('SIGKILL');
    await server.ended;
    expect((await space.succeed('read shop.t --local')).stdout).to.equal(ndjsonOf([1]));
  });

  it('is the way out that --local names when its data is in use', async () => {
    const holder = await startEmulator({ dataDir: space.path('.bqstream') });
    const { code, stderr } = await space.run('read shop.t --local').finally(() => holder.close());
    expect(code).to.equal(1);
    expect(stderr).to.include('bqstream emulator --local');
  });
});
