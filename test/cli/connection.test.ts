import { expect } from 'chai';
import { connectionFromFlags } from '../../src/cli/connection/connect.js';
import { ndjsonOf, useWorkspace } from '../support/workspace.js';

describe('the credentials flags', () => {
  const space = useWorkspace({ tls: true, acceptToken: (token) => token === 'good-secret' });

  it('send the token of --access-token-file over TLS, and never print it', async () => {
    space.write('a.ndjson', ndjsonOf([1]));
    const sink = { ...space.bigquery.connection, credentialsOptions: undefined, table: 'shop.t', saveMode: 'append' };
    space.write('job.json', JSON.stringify({ source: { path: 'a.ndjson' }, sink }));
    const run = 'run job.json --access-token-file token --verbose';

    space.write('token', 'bad-secret\n');
    const refused = await space.run(run);
    expect(refused.stderr).to.include('UNAUTHENTICATED').and.not.include('bad-secret');
    space.write('token', 'good-secret\n');
    expect((await space.succeed(run)).stderr).not.to.include('good-secret');
    expect(await space.ids('shop.t')).to.deep.equal([1]);
  });

  it("impersonate on a key file's authority, and take a proxy's login from the environment", () => {
    const flags = {
      credentialsFile: 'key.json',
      impersonateServiceAccount: 'loader@p.example',
      proxy: '127.0.0.1:3128',
    };
    expect(connectionFromFlags(flags, { BQSTREAM_PROXY_USERNAME: 'me', BQSTREAM_PROXY_PASSWORD: 'pw' })).to.deep.equal({
      credentialsOptions: {
        impersonation: { serviceAccount: 'loader@p.example', source: { credentialsPath: 'key.json' } },
      },
      proxyAddress: '127.0.0.1:3128',
      proxyUsername: 'me',
      proxyPassword: 'pw',
    });
  });
});
