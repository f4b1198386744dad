import { z } from 'zod';
import { type Checkpoint, CHECKPOINT_VERSION, NAMED_STATE_VERSION } from './checkpoint.js';
import { BqStreamError } from './errors.js';

const count = z.int().nonnegative();
const list = z.array(z.unknown());
const sinkSnapshot = z.object({ committables: list });

const snapshot = z.object({
  source: z.object({ splits: list, rowsEmitted: count }),
  operators: list,
  sink: sinkSnapshot,
  deadLetters: sinkSnapshot,
  totals: z.object({ rowsRead: count, rowsWritten: count, rowsRejected: count }),
});

const checkpoint = snapshot
  .extend({
    version: z.literal([CHECKPOINT_VERSION, NAMED_STATE_VERSION]),
    stateNames: z.array(z.string().nullable()).optional(),
    jobId: z.string(),
    id: count,
    savedAt: z.number(),
    fingerprint: z.object({ source: z.string(), sink: z.string(), deadLetters: z.string().optional() }),
    phase: z.enum(['prepared', 'committed']),
    endOfInput: z.boolean(),
    previous: snapshot.optional(),
  })
  .refine(({ stateNames, operators }) => stateNames === undefined || stateNames.length === operators.length, {
    path: ['stateNames'],
  });

/** A claim is lost because its checkpoint is gone, and not to another process. */
export class CheckpointRemovedError extends BqStreamError {
  constructor(place: string) {
    super('CLAIM_LOST', `The checkpoint was removed while the job ran, from ${place}, so this process stops.`);
  }
}

export function damagedCheckpoint(place: string, why: string, cause?: unknown): BqStreamError {
  return new BqStreamError(
    'CHECKPOINT_DAMAGED',
    `The checkpoint in ${place} is damaged: ${why}. It was left as it is. Put back an exact copy, or remove it to start over, which writes every row again.`,
    { cause },
  );
}

/** Refuses a format that a later release wrote. */
export function refuseNewer(value: unknown, newestKnown: number, place: string): void {
  const version = typeof value === 'object' && value !== null && 'version' in value ? value.version : undefined;
  if (typeof version !== 'number' || version <= newestKnown) return;
  throw new BqStreamError(
    'CHECKPOINT_TOO_NEW',
    `The checkpoint in ${place} has format ${version}, and this release reads up to ${newestKnown}. It was left as it is. Upgrade bqstream.`,
  );
}

/** Throws unless the value is a whole checkpoint in a format that this release reads. */
export function checkedCheckpoint(value: unknown, place: string): Checkpoint {
  const hasNames = typeof value === 'object' && value !== null && 'stateNames' in value;
  refuseNewer(value, hasNames ? NAMED_STATE_VERSION : CHECKPOINT_VERSION, place);
  const { error } = checkpoint.safeParse(value);
  if (error) throw damagedCheckpoint(place, `"${error.issues[0]?.path.join('.') ?? ''}" is missing or wrong`, error);
  return value as Checkpoint;
}
