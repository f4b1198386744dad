import { type BqStreamError, LostCommitError } from '../../core/errors.js';
import type { LostCommitPolicy, Sink } from '../../core/sink.js';
import type { Part } from './parts.js';

/** What only the engine knows about a commit, should it be lost. */
export interface Doubt {
  /** True if the engine can read the input of this commit again. */
  readonly canRewind: boolean;
  /** True if the main sink keeps rows of this commit, which a replay for its letters' sake would repeat. */
  readonly sinkHasRows: boolean;
  /** A sentence that says which rows are in doubt. */
  readonly extent?: string;
}

/** A commit that a sink has reported lost. */
export interface LostCommit extends Doubt {
  readonly error: BqStreamError;
  readonly part: Part;
  readonly sink: Sink<never>;
  readonly onLostCommit: LostCommitPolicy | undefined;
  readonly endOfInput: boolean;
}

/** Decides how a job goes on after a lost commit, and throws if a person must decide. */
export function afterLostCommit(lost: LostCommit): Exclude<LostCommitPolicy, 'fail'> {
  const { error, part, sink } = lost;
  const policy = lost.onLostCommit ?? sink.onLostCommit ?? 'fail';
  const onlyLetters = part === 'deadLetters' && lost.sinkHasRows;
  const canReplay = lost.canRewind && !onlyLetters;
  const isSafe = part === 'sink' && error instanceof LostCommitError && error.safeToReplay;
  const refuse = (...sentences: (string | undefined)[]): never => {
    throw new LostCommitError([error.message, ...sentences].filter(Boolean).join(' '), { cause: error });
  };
  if (canReplay && (isSafe || policy === 'replay')) return 'replay';
  if (sink.commitAt === 'end' && (isSafe || !lost.endOfInput)) {
    // Assuming the commit would mark a batch as written that is known not to be.
    const way = canReplay ? "Set onLostCommit (--on-lost-commit) to 'replay'" : 'Start over with --fresh (fresh: true)';
    return refuse(`Nothing of the batch was written. ${way}.`);
  }
  if (policy === 'assume-committed') return policy;
  if (onlyLetters) {
    return refuse(
      lost.extent,
      'Only its dead letters are missing: its other rows are written, so this job cannot read them again.',
      "Set onLostCommit (--on-lost-commit) to 'assume-committed' to go on without those letters.",
    );
  }
  const ways = canReplay
    ? "'assume-committed' if they are there, or 'replay' if they are not"
    : "'assume-committed' to go on; this job cannot read them again";
  return refuse(lost.extent, `Look for the rows in the target, then set onLostCommit (--on-lost-commit) to ${ways}.`);
}
