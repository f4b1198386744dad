import { expect } from 'chai';
import { openTaskScope } from '../../src/core/context.js';
import { paced } from '../../src/jobs/paced-source.js';

describe('a clock that is set back', () => {
  it('does not hold up a job with a rate limit', async () => {
    let nowMs = Date.UTC(2024, 2, 5);
    const pauses = [];
    const clock = {
      now: () => nowMs,
      sleep: async (ms) => void (pauses.push(ms), (nowMs += ms)),
      timer: () => () => {},
    };
    const source = {
      async *read() {
        for (let batch = 0; batch < 4; batch++) {
          if (batch === 2) nowMs -= 3_600_000;
          yield { rows: Array(10).fill({}), rest: batch };
        }
      },
    };
    let rows = 0;
    for await (const batch of paced(source, 100).read(0, openTaskScope({ clock }).context)) rows += batch.rows.length;
    expect(rows).to.equal(40);
    expect(Math.max(...pauses)).to.be.within(100, 200);
  });
});
