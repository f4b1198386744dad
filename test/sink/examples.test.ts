import { expect } from 'chai';
import { startProgram } from '../support/command.js';

async function linesOf(example) {
  const { code, stdout, stderr } = await startProgram(process.execPath, ['--import=tsx', `examples/${example}`]).ended;
  expect(code, stderr).to.equal(0);
  return stdout.trimEnd().split('\n');
}

describe("the sinks' examples, which end by themselves", () => {
  it('send bad events to dead letters', async () => {
    const lines = await linesOf('event-sink.ts');
    expect(lines).to.have.length(5);
    expect(lines).to.include.members([
      '3 written, 2 rejected',
      'click by 2: spring',
      'events row 3, user: "anonymous" is not an INT64',
    ]);
  });

  it('mirror a change log, and leave the same table after a replay', async () => {
    expect(await linesOf('cdc.ts')).to.eql(['first pass: kettle 9, strainer 30', 'replay: kettle 9, strainer 30']);
  });
});
