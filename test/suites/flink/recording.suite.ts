import { expect } from 'chai';
import { GROUPS, RECORDING } from '../../support/flink/answers.js';
import { startFlink } from '../../support/flink/oracle.js';

describe('the recording that `npm test` compares with', function () {
  this.timeout(600_000);
  const recording = RECORDING.read();
  let flink;

  before(() => void (flink = startFlink()));
  after(() => flink?.stop());

  for (const kind of new Set(GROUPS.map(({ input }) => input.kind))) {
    it(`holds what Flink 2.1.1 answers to each ${kind} case`, async () => {
      const [given, recorded] = [{}, {}];
      for (const group of GROUPS.filter(({ input }) => input.kind === kind)) {
        const answers = await flink.ask(group, group.cases);
        group.cases.forEach(({ id }, index) => ([given[id], recorded[id]] = [answers[index], recording.get(id)?.[1]]));
      }
      expect(given).to.deep.equal(recorded);
    });
  }
});
