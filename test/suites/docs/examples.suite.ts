import { spawnSync } from 'node:child_process';
import { expect } from 'chai';
import { EXAMPLES, runExample, typeErrors } from '../../support/manual/examples.js';

describe("the manual's examples", function () {
  this.timeout(300_000);

  it('compile against the built package', async () => {
    expect(await typeErrors()).to.equal('');
  });

  for (const example of EXAMPLES) {
    const { place, language, needs, code } = example;
    if (!needs) it(`${place} runs on the emulator`, () => runExample(example));
    else if (language === 'sh') {
      it(`${place} parses; running it needs ${needs}`, () => {
        const { status, stderr } = spawnSync('bash', ['-n'], { input: code, encoding: 'utf8' });
        expect(status, stderr).to.equal(0);
      });
    }
  }
});
