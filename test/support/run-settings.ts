import { setTimeout as delay } from 'node:timers/promises';
import { memoryCheckpoints } from '../../src/checkpoints/index.js';
import { silentLogger } from '../../src/core/logger.js';
import { hurriedClock } from './hurried-clock.js';

/** Run options for a job that checkpoints often and restarts at once. */
export function quick(overrides = {}) {
  return {
    checkpoints: memoryCheckpoints(),
    checkpointIntervalMs: 2,
    clock: hurriedClock(),
    logger: silentLogger,
    ...overrides,
  };
}

/** Like {@link quick}, with the run's warnings gathered in a list. */
export function heard(overrides = {}) {
  const warnings = [];
  return {
    warnings,
    options: quick({ logger: { ...silentLogger, warn: (text) => warnings.push(text) }, ...overrides }),
  };
}

export const NO_RESTART = { restartStrategy: { type: 'none' } };

export const slowly = () => delay(2);

/** A store whose saves go through `around(checkpoint, save)`. */
export function intercepted(store, around) {
  return {
    peek: () => store.peek(),
    async claim() {
      const claim = await store.claim();
      return {
        last: claim.last,
        reload: () => claim.reload(),
        save: async (next) => around(next, () => claim.save(next)),
      };
    },
  };
}
