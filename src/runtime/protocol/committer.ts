import type { Checkpoint } from '../../core/checkpoint.js';
import type { BqStreamError } from '../../core/errors.js';
import type { JobDefinition } from '../job-definition.js';
import type { CheckpointLog } from './checkpoint-log.js';
import { cleanUp, commit, type CommitScope, partsDue } from './commit.js';
import type { Doubt } from './lost-commit.js';
import { marked, rewound } from './mark.js';
import { ownerOf, PARTS } from './parts.js';
import { snapshotOf } from './snapshots.js';

/** A checkpoint after the second phase. `lost` is set if it was given up for the one before. */
export interface Completion {
  readonly checkpoint: Checkpoint;
  readonly lost?: BqStreamError;
}

function doubtOver({ id, previous, totals, sink }: Checkpoint, job: JobDefinition): Doubt {
  const rows = previous && ` It covers the job's input rows ${previous.totals.rowsRead + 1} to ${totals.rowsRead}.`;
  return {
    canRewind: previous !== undefined && job.source.replayable !== false,
    // By the time that the letters commit, a batch has taken this checkpoint's rows in, and cannot give them back.
    sinkHasRows:
      job.sink.commitAt === 'end' ||
      sink.committables.length > 0 ||
      totals.rowsWritten !== previous?.totals.rowsWritten,
    extent: `Checkpoint ${id} is in doubt.${rows ?? ''}`,
  };
}

/** Save, commit and mark, for a job whose checkpoints are in a store. */
export class Committer {
  constructor(
    readonly scope: CommitScope,
    readonly log: CheckpointLog,
  ) {}

  /** Saves the checkpoint that follows `last`: as prepared, unless it leaves the sinks nothing to do. */
  async save(next: Checkpoint, last: Checkpoint): Promise<Checkpoint> {
    const hasWork = partsDue(this.scope.job, next, 'commit', 'stage').length > 0;
    const saved: Checkpoint = hasWork ? { ...next, phase: 'prepared', previous: snapshotOf(last) } : next;
    await this.log.save(saved, this.scope.context.signal);
    return saved;
  }

  /** Commits a saved checkpoint and marks it, for a running job and for recovery alike. */
  async complete(saved: Checkpoint): Promise<Completion> {
    if (saved.phase === 'committed') return { checkpoint: saved };
    const { job, context } = this.scope;
    const outcome = await commit(this.scope, saved, doubtOver(saved, job));
    if ('lost' in outcome) {
      context.logger.warn(`${outcome.lost.message} Reading again from the checkpoint before.`);
      const checkpoint = rewound(saved);
      await this.log.save(checkpoint, context.signal);
      return { checkpoint, lost: outcome.lost };
    }
    const checkpoint = marked(saved, outcome.after);
    await this.log.save(checkpoint, context.signal);
    // Only now: until the mark, a recovery may need the staged rows again.
    await cleanUp(this.scope, saved, partsDue(job, saved, 'commit'));
    return { checkpoint };
  }

  /** Repeats the last clean-up of a finished job, which a crash may have cut off. */
  sweep(finished: Checkpoint): Promise<void> {
    const parts = PARTS.filter((part) => ownerOf(this.scope.job, part, finished)?.commitAt === 'end');
    return cleanUp(this.scope, finished, parts);
  }
}
