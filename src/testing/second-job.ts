import { memoryCheckpoints } from '../checkpoints/index.js';
import { fromIterable } from '../connectors/iterable/from-iterable.js';
import { silentLogger } from '../core/logger.js';
import { wrapSink } from '../core/wrap.js';
import { pipeline } from '../runtime/pipeline.js';
import type { CheckSettings } from './options.js';
import { brokenPromise } from './promises.js';
import { keysOf, listed, without } from './row-keys.js';
import type { TestTarget } from './sink-trial.js';

/**
 * Writes half of the rows in each of two jobs. Both count their checkpoints from the start, so a sink that knows a
 * commit by that count alone takes the second's for repeats. A sink may refuse or skip a used target, or replace its rows.
 */
export async function checkSecondJob(target: TestTarget<unknown>, settings: CheckSettings): Promise<void> {
  const { rows, clock, timeoutMs } = settings;
  const half = Math.ceil(rows.length / 2);
  for (const share of [rows.slice(0, half), rows.slice(half)]) {
    const sink = await target.sink();
    const result = await pipeline(fromIterable(share, { id: 'rows to check with' }))
      .to(wrapSink(sink, { needsRestartStrategy: false }))
      .run({
        checkpoints: memoryCheckpoints(),
        restartStrategy: { type: 'none' },
        signal: AbortSignal.timeout(Math.ceil(timeoutMs)),
        clock,
        logger: silentLogger,
      })
      .catch(() => undefined);
    if (result?.status !== 'finished' || result.rowsWritten < share.length) return;
    const missing = without(keysOf(share, settings), keysOf(await target.read(), settings));
    if (missing.length === 0) continue;
    const step = 'in a target that two jobs write to, one after the other';
    throw brokenPromise(`sink ${sink.fingerprint}`, { promise: 'durable', step, found: listed(missing, 'missing') });
  }
}
