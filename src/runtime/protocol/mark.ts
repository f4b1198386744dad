// Temporal's workflow runs this file in its sandbox, so it may import only types.
import type { Checkpoint, Snapshot } from '../../core/checkpoint.js';

/** What a checkpoint holds for the sink and the dead-letter sink. */
export type SinkSnapshots = Pick<Snapshot, 'sink' | 'deadLetters'>;

/** The checkpoint to save once its commit has returned, so that no recovery needs its staging again. */
export function marked(
  { previous: _previous, ...prepared }: Checkpoint,
  { sink, deadLetters }: SinkSnapshots,
): Checkpoint {
  return { ...prepared, phase: 'committed', sink, deadLetters };
}

/** The checkpoint to save in place of one whose commit is lost, so that its rows are read again. */
export function rewound({ previous, ...prepared }: Checkpoint): Checkpoint {
  return { ...prepared, ...previous, phase: 'committed', endOfInput: false };
}

export function isFinished(checkpoint: Checkpoint | undefined): boolean {
  return checkpoint?.endOfInput === true && checkpoint.phase === 'committed';
}
