import { BqStreamError } from '../../../core/errors.js';

/** The flag, with any spelling for programs that follows it. */
const FRESH = /--fresh( \(`?fresh: true[^)]*\))?/g;

/** A group refuses `fresh`, so an error that advises it is given the ways that a group has. */
export function withoutFresh(error: unknown, groupId: string): unknown {
  if (!(error instanceof BqStreamError)) return error;
  const reworded = error.message.replace(FRESH, "a new groupId (in SQL, 'properties.group.id')");
  if (reworded === error.message) return error;
  const goOn = ` To go on from the offsets of group ${groupId} instead, end the earlier job with a clean stop, and run kafka-consumer-groups for that group with --all-topics --reset-offsets --to-current --execute.`;
  error.message = error.code === 'CHECKPOINT_MISMATCH' ? reworded + goOn : reworded;
  return error;
}
