import { systemClock } from '../../src/core/clock.js';

/** A clock that tells an emulator's time, and whose pauses push that time forward instead of passing. */
export function skippingClock(emulatorClock) {
  return {
    now: () => emulatorClock.now(),
    async sleep(ms, signal) {
      await systemClock.sleep(1, signal);
      emulatorClock.advance(ms);
    },
    timer: systemClock.timer,
  };
}
