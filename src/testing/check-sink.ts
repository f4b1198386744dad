import { parseOptions } from '../core/options.js';
import { type CheckOptions, checkOptions, type CheckResult, functionOption } from './options.js';
import { checkSecondJob } from './second-job.js';
import { type Mishap, SinkTrial, type TestTarget } from './sink-trial.js';

export type { TestTarget };

/** The options of {@link checkSink}. */
export interface CheckSinkOptions<T> extends CheckOptions<T> {
  /** Makes a new, empty target. It is called for each crash, about twenty times. */
  readonly target: () => TestTarget<T> | Promise<TestTarget<T>>;
}

const checkSinkOptions = checkOptions.extend({ target: functionOption<CheckSinkOptions<unknown>['target']>() });

/**
 * Tests a sink against its contract and the `guarantee` that it states. It runs a job of two checkpoints
 * once for each step of the commit protocol, crashes there and resumes with a new sink. It also repeats
 * commits, late and side by side, and runs a second job on a used target. Rejects with an `AssertionError` that names the broken promise and the step.
 *
 * @example
 * ```ts
 * await checkSink({
 *   rows: ['a', 'b', 'c', 'd'],
 *   async target() {
 *     const folder = await mkdtemp(join(tmpdir(), 'archive-'));
 *     return { sink: () => archiveSink(folder), read: () => linesIn(folder) };
 *   },
 * });
 * ```
 */
export async function checkSink<T>(options: CheckSinkOptions<T>): Promise<CheckResult> {
  const settings = parseOptions(checkSinkOptions, options, 'checkSink');
  async function tryWith(mishap: Mishap): Promise<SinkTrial> {
    const trial = new SinkTrial(await settings.target(), settings, mishap);
    await trial.run();
    return trial;
  }

  const crashes: string[] = [];
  for (const step of (await tryWith({ kind: 'none' })).steps) {
    if ((await tryWith({ kind: 'crash', step })).hasCrashed) crashes.push(`after ${step}`);
    if (step.startsWith('write')) await tryWith({ kind: 'failure', step });
  }
  await tryWith({ kind: 'rival' });
  await checkSecondJob(await settings.target(), settings);
  return { crashes };
}
