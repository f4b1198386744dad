import { expect } from 'chai';
import { useWorkspace } from '../support/workspace.js';

describe('a HOCON include without an extension', () => {
  const space = useWorkspace();

  it('merges the .json and the .conf file, of which .conf wins, and names a .properties file', async () => {
    space.write('t.csv', 'id,name\n1,NA\n');
    space.write('job.conf', 'include "base"\n');
    space.write('base.conf', 'source.path = "t.csv"\nsink { table = "d.conf", deliveryGuarantee = exactly-once }\n');
    space.write('base.json', '{"source":{"nullMarker":"NA"},"sink":{"table":"d.json","enableTableCreation":true}}');
    space.write('base.properties', 'maxRowsPerSecond=5\n');
    const { stderr } = await space.succeed('run job.conf');
    expect(await space.bigquery.rows('d.conf')).to.deep.equal([{ id: 1n, name: null }]);
    expect(stderr).to.include('base.properties is left out');
  });
});
