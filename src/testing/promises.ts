import { AssertionError } from 'node:assert';

/** The promises of the contracts, as a failure states them. */
const PROMISES = {
  fingerprint: 'The fingerprint is the same in every process',
  plainData: 'Splits and state are plain data',
  immutable: 'A split or a state is never changed in place',
  allRows: 'A read gives each row of the input once',
  noSkip: 'A stored position skips no row',
  noRepeat: 'A stored position repeats no row',
  ends: 'A bounded source ends',
  stops: 'A reader ends when its signal aborts',
  hidden: 'No row is visible before its commit',
  durable: 'Every row is visible after its commit',
  idempotent: 'A commit that runs again changes nothing',
  once: 'A commit shows the rows that were prepared for it, each once',
  intact: 'The target holds only rows that were written to it',
  runs: 'It runs without an error',
  recovers: 'It goes on from a checkpoint in a new process',
} as const;

export type PromiseName = keyof typeof PROMISES;

export interface Breach {
  readonly promise: PromiseName;
  readonly step: string;
  readonly found: string;
  readonly cause?: unknown;
}

/** An `AssertionError`, which every test runner shows as a failed test. */
export function brokenPromise(subject: string, { promise, step, found, cause }: Breach): Error {
  const message = `The ${subject} broke a promise.\n  Promise: ${PROMISES[promise]}.\n  Step: ${step}.\n  Found: ${found}`;
  return Object.assign(new AssertionError({ message }), { showDiff: false }, cause !== undefined && { cause });
}

export function fingerprintBreach(first: string, second: string): Breach | undefined {
  if (first === second) return undefined;
  const found = `${JSON.stringify(first)}, and then ${JSON.stringify(second)}.`;
  return { promise: 'fingerprint', step: 'when it was made again', found };
}
