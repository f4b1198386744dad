import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import { COMMON_GROUPS, CHECKPOINTS } from '../../src/cli/flags/common.js';
import { flagsByOption } from '../../src/cli/flags/flag.js';
import { commonFlagGroupsOf, flagGroupsOf } from '../../src/cli/flags/of-connectors.js';
import { COMMANDS } from '../../src/cli/program.js';
import { CONNECTORS } from '../../src/jobs/registry.js';
import { runOptionsSchema } from '../../src/runtime/run-options.js';
import { startBqstream } from '../support/command.js';
import { ndjsonOf, useWorkspace } from '../support/workspace.js';

describe('the command line', () => {
  const space = useWorkspace();

  it('loads no package but commander, and no connector, for --help', async () => {
    const hook = `export async function resolve(name, context, next) {
      if (!/^(node:|file:|\\.|commander$)/.test(name)) throw new Error('loaded ' + name);
      const found = await next(name, context);
      if (/dist.(source|sink|connectors|table|job-file)./.test(found.url)) throw new Error('loaded ' + found.url);
      return found;
    }`;
    const asUrl = (source) => `data:text/javascript,${encodeURIComponent(source)}`;
    // The hook does not see what the bundled build requires.
    const register = `import { createRequire, register } from 'node:module';
      register(${JSON.stringify(asUrl(hook))});
      process.on('exit', () => {
        const required = Object.keys(createRequire(process.execPath).cache);
        const other = required.find((path) => /node_modules.(?!commander)|library.js$/.test(path));
        if (other) throw new Error('required ' + other);
      });`;
    const { code, stdout, stderr } = await startBqstream(['--help'], { nodeArgs: ['--import', asUrl(register)] }).ended;
    expect(code, stderr).to.equal(0);
    for (const { name } of COMMANDS) expect(stdout).to.include(`\n  ${name} `);
  });

  for (const [line, message] of [
    ['lod', 'Did you mean load?'],
    ['load a.ndjson shop.t --dead-letter x', 'Did you mean --dead-letters?'],
    ['load a.ndjson', 'and then the table'],
    ['load a.ndjson a.ndjson', 'and then the table'],
    ['load a.ndjson orders', 'has no dataset'],
    ['load a.ndjson shop.t --dead-letters ./a.ndjson', 'Choose another file'],
    ['load a.ndjson shop.t --max-bad-rows 5', 'needs --dead-letters'],
    ['load a.ndjson shop.t --partition-overwrite-mode dynamic', 'need --save-mode'],
    ['load a.ndjson shop.t --checkpoint-interval 10', 'with its unit'],
    ['load a.ndjson shop.t --checkpoint-interval 0', 'error: --checkpoint-interval'],
    ['load a.ndjson shop.t --encoding klingon', 'error: --encoding'],
    ['load a.ndjson shop.t --checkpoint-dir s3://bucket', 'must be a directory'],
    ['load a.ndjson shop.t --credentials-file a --access-token-file b', 'only one'],
    ['read', 'either a table'],
    ['read shop.t --lateness 1h', 'need --follow'],
    ['read shop.t --format parquet', 'needs --output'],
    ['read shop.t --snapshot-time 2024-02-30T00:00:00Z', 'with its zone'],
    ['read shop.t --format csv --delimiter ab', 'error: --delimiter'],
    ['sql -e x --max-rows-per-second 5', 'not to sql'],
    ['copy shop.t', 'a target table'],
    ['copy shop.t shop.u --follow --save-mode append', 'never ends'],
    ['run job.yaml --parallelism 2', 'need --temporal'],
  ]) {
    it(`exits with 2 for: ${line}`, async () => {
      space.write('a.ndjson', ndjsonOf([1]));
      const { code, stdout, stderr } = await space.run(line);
      expect(stderr).to.include(message);
      expect({ code, stdout }).to.deep.equal({ code: 2, stdout: '' });
    });
  }

  it('reports a malformed command line as it does any error: printable, and as JSON on request', async () => {
    expect((await space.run(['load', 'a', 'b', '--\x1b[2J'])).stderr).to.include("unknown option '--\\u001b[2J'");
    expect(JSON.parse((await space.run('read --json --limit x')).stderr)).to.include({
      severity: 'ERROR',
      code: 'BAD_OPTIONS',
    });
  });

  it('has no flag for an option that does not exist', async () => {
    for (const connector of CONNECTORS) {
      const groups = [...commonFlagGroupsOf(connector), ...flagGroupsOf(connector)];
      expect(Object.keys((await connector.load()).schema.shape)).to.include.members([...flagsByOption(groups).keys()]);
    }
    expect(Object.keys(runOptionsSchema.shape)).to.include.members([...flagsByOption([CHECKPOINTS]).keys()]);
  });

  it('has every flag in its manual', () => {
    const manual = readFileSync(new URL('../../docs/cli.md', import.meta.url), 'utf8');
    const groups = [...COMMON_GROUPS, ...COMMANDS.flatMap((command) => command.groups ?? [])];
    const flags = groups.flatMap((group) => group.flags).map(({ syntax }) => /--[\w-]+/.exec(syntax)[0]);
    expect(flags.filter((flag) => !new RegExp(`${flag}[ \`]`).test(manual))).to.deep.equal([]);
  });
});
