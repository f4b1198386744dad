// A program for release 0.1.0, with every optional member of a source and a sink. It is never changed.
import { EMPTY, of } from 'rxjs';
import {
  type CommitContext,
  memoryCheckpoints,
  pipeline,
  type Sink,
  type Source,
  type WriterContext,
} from '../../../dist/index.js';

const calls = new Set<string>();
const called = <R>(name: string, result: R): Promise<R> => (calls.add(name), Promise.resolve(result));
const written: number[] = [];

const source: Source<number, { at: number }, 'listed'> = {
  fingerprint: 'numbers',
  replayable: true,
  boundedness: 'bounded',
  distributable: false,
  parallelism: 1,
  limit: 3,
  infersSchema: false,
  checkpoints: memoryCheckpoints(),
  enumerate: (restored) => (restored ? EMPTY : of({ splits: [{ at: 0 }], state: 'listed' as const })),
  async *read({ at }) {
    for (;;) yield { rows: [at], rest: { at: ++at } };
  },
  schema: () => called('source.schema', [{ name: 'id', type: 'INT64' }]),
  verify: ({ state }) => called(`source.verify ${state?.toUpperCase()}`, undefined),
  restore: (position) => called('source.restore', position),
  holdsBarrier: ({ at }) => at < 0,
};

class Ledger implements Sink<number, number[], { commits: number }> {
  readonly fingerprint = 'ledger';
  readonly commitAt = 'checkpoint';
  readonly guarantee = 'exactly-once';
  readonly needsRestartStrategy = false;
  readonly distributable = false;
  readonly parallelism = 2;
  readonly onBadRow = 'skip';
  readonly maxBadRows = 1;
  readonly onLostCommit = 'fail';
  readonly #rows = written;

  async createWriter(context: WriterContext<{ commits: number }>) {
    await context.sourceSchema();
    const rows: number[] = [];
    return {
      write: async (batch: number[]) => void rows.push(...batch),
      prepareCommit: async () => [rows.splice(0)],
      close: async () => {},
    };
  }
  async commit(parts: number[][]) {
    this.#rows.push(...parts.flat());
  }
  verify = ({ commits }: { commits: number }) => called(`sink.verify ${commits > 0}`, undefined);
  open = (restored?: { commits: number }) => called('sink.open', restored ?? { commits: 0 });
  skipsInput = () => false;
  schema = () => Promise.resolve(undefined);
  keyOf = (row: number) => row.toFixed();
  stage = (parts: number[][]) => Promise.resolve(parts);
  stateAfter = ({ commits }: { commits: number }) => ({ commits: commits + 1 });
  cleanUp = (_: number[][], { state }: CommitContext<{ commits: number }>) => called(`sink.cleanUp ${typeof state.commits}`, undefined);
  /** A method of its own, under a name that a contract might have wanted. */
  discard(row: number): never {
    throw new Error(`Nobody discards ${row}.`);
  }
}

const sink: Sink<number, number[], { commits: number }> = new Ledger();

// Members are read, picked, narrowed and widened through the contracts' own types.
interface Followed extends Source<number, { at: number }, 'listed'> {
  readonly boundedness: 'bounded';
  holdsBarrier(split: { at: number }): boolean;
}
const followed: Followed = { ...source, boundedness: 'bounded', holdsBarrier: (split) => source.holdsBarrier?.(split) ?? false };
const wide: [Source<unknown>, Sink<never>] = [followed, sink];
const picked: Pick<Source<number>, 'limit' | 'replayable'> & Pick<Sink<number>, 'guarantee'> = {
  limit: wide[0].limit,
  replayable: source.replayable,
  guarantee: wide[1].guarantee,
};
const keyOf: NonNullable<Sink<number>['keyOf']> = (row) => sink.keyOf?.(row) ?? '';

const job = pipeline(followed).to(sink);
const statuses = [(await job.run({})).status, (await job.run({})).status, (await job.run({ fresh: true })).status];

export const outcome = { statuses, written: written.sort(), calls: [...calls].sort(), picked, key: keyOf(7) };
