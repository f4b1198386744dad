import { z } from 'zod';
import { uniqueId } from '../core/context.js';
import { BqStreamError } from '../core/errors.js';
import { parseOptions } from '../core/options.js';
import type { Source } from '../core/source.js';
import { type CheckOptions, checkOptions, type CheckResult, functionOption } from './options.js';
import { brokenPromise, fingerprintBreach } from './promises.js';
import { type ReadingPlan, SourceReading, type Stop } from './source-reading.js';

/** The options of {@link checkSource}. */
export interface CheckSourceOptions<T> extends CheckOptions<T> {
  /** Makes the source anew, as a new process would, over the same input. Let it give several batches. */
  readonly source: () => Source<T> | Promise<Source<T>>;
  /** How long a continuous source is watched for a row too many, once it has given them all. Default 100. */
  readonly settleMs?: number | undefined;
}

const checkSourceOptions = checkOptions.extend({
  source: functionOption<CheckSourceOptions<unknown>['source']>(),
  settleMs: z.number().nonnegative().default(100),
});

/** Each crash costs a read of the rest of the input. */
const MOST_CRASHES = 40;

function spreadOut(stops: readonly Stop[]): readonly Stop[] {
  if (stops.length <= MOST_CRASHES) return stops;
  const stride = (stops.length - 1) / (MOST_CRASHES - 1);
  return Array.from({ length: MOST_CRASHES }, (_, index) => stops[Math.round(index * stride)] as Stop);
}

/**
 * Tests a source against its contract. It reads the input once, and then resumes a new source from each
 * position that a checkpoint could have held (40 at most). One that is not `replayable` is only read once.
 * Rejects with an `AssertionError` that names the broken promise and the step.
 *
 * @example
 * ```ts
 * test('resumes anywhere', () => checkSource({ source: () => ticketSource(server.url), rows: tickets }));
 * ```
 */
export async function checkSource<T>(options: CheckSourceOptions<T>): Promise<CheckResult> {
  const settings = parseOptions(checkSourceOptions, options, 'checkSource');
  const first = await settings.source();
  if (first.checkpoints) {
    throw new BqStreamError(
      'UNSUPPORTED',
      'checkSource: this source keeps its own checkpoints, so no position can be placed in it. Check it in a mode that leaves them to the job.',
    );
  }
  const crashes: string[] = [];

  async function read(plan: ReadingPlan, given?: Source<unknown>): Promise<SourceReading> {
    const source = given ?? (await settings.source());
    const reading = new SourceReading(source, plan);
    const breach = fingerprintBreach(first.fingerprint, source.fingerprint) ?? (await reading.run());
    if (breach) throw brokenPromise(`source ${first.fingerprint}`, breach);
    if (plan.from) crashes.push(`${plan.from.step}${plan.acceptsBlocks ? ', with blocks' : ''}`);
    return reading;
  }

  async function crashAtEach({ stops, rejected }: SourceReading, plan: ReadingPlan): Promise<void> {
    let second: Stop | undefined;
    let idle: Stop | undefined;
    for (const from of spreadOut(stops)) {
      const resumed = await read({ ...plan, from, rejected });
      const last = resumed.stops.at(-1);
      if (first.boundedness === 'continuous-unbounded' && from === stops.at(-1) && last?.position !== from.position)
        idle = last && { ...last, step: `${from.step} and another once the next attempt had found no rows` };
      const next = resumed.stops.find(({ rows }) => rows.length > from.rows.length);
      if (next && from.rows.length > 0)
        second ??= { ...next, step: `${from.step} and another ${next.step} of the next attempt` };
    }
    // A position may count from where its attempt began, which shows only at the second crash.
    if (second) await read({ ...plan, from: second, rejected });
    // The first read ends before a source that pauses looks again, and finding nothing may move it too.
    if (idle) await read({ ...plan, from: idle, rejected });
  }

  const plan = { settings, jobId: uniqueId(), acceptsBlocks: false };
  const whole = await read(plan, first);
  if (first.replayable === false) return { crashes };
  const from = { step: 'before the first checkpoint', position: undefined, rows: [], rejected: [] };
  await read({ ...plan, from, rejected: whole.rejected });
  await crashAtEach(whole, plan);

  // A source may encode its rows only for a sink whose columns it knows.
  const blockPlan = { settings, jobId: uniqueId(), acceptsBlocks: true, sinkFields: whole.fields };
  const inBlocks = await read(blockPlan);
  if (inBlocks.hadBlocks) await crashAtEach(inBlocks, blockPlan);
  return { crashes };
}
