import { expect } from 'chai';
import pLimit from 'p-limit';
import { range } from '../support/sequences.js';
import { outputScheduleFor, OUTPUTS } from './output-schedule.js';
import { simulate } from './world.js';

describe('simulated second jobs and changes to an output', () => {
  for (const kind of OUTPUTS) {
    it(`break no promise for the output ${kind}`, async () => {
      const schedules = range(32, 1)
        .map((seed) => outputScheduleFor(seed))
        .filter(({ output }) => output.kind === kind);
      const outcomes = await pLimit(4).map(schedules, (schedule) => simulate(schedule).catch((error) => error));
      expect(outcomes.filter((outcome) => outcome instanceof Error).map(({ message }) => message)).to.eql([]);
      expect(outcomes.filter(({ rivals }) => rivals > 0)).not.to.be.empty;
      expect(outcomes.filter(({ changes }) => changes > 0)).not.to.be.empty;
    }).timeout(300_000);
  }
});
