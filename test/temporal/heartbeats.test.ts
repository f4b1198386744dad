import { expect } from 'chai';
import { heartbeatPauseMs } from '../../src/temporal/activities/heartbeats.js';

function beatsWithin(durationMs, timeoutMs) {
  const beats = [];
  for (let ageMs = 0; (ageMs += heartbeatPauseMs(ageMs, timeoutMs)) <= durationMs;) beats.push(ageMs / 1000);
  return beats;
}

describe("an activity's heartbeats", () => {
  it('thin out to one in ten seconds, with the default timeout', () => {
    expect(beatsWithin(60_000, 30_000)).to.deep.equal([1, 2, 4, 8, 16, 26, 36, 46, 56]);
  });

  it('come three times within a short timeout, and every minute within a long one', () => {
    expect(beatsWithin(2000, 1500)).to.deep.equal([0.5, 1, 1.5, 2]);
    expect(heartbeatPauseMs(3_600_000, 3_600_000)).to.equal(60_000);
  });
});
