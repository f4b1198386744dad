import fc from 'fast-check';
import { BqStreamError } from '../../src/core/errors.js';

/** `npm run fuzz` sets these: the seconds for each property, and the seed. */
const seconds = Number(process.env.FUZZ_SECONDS ?? 0);
const seed = Number(process.env.FUZZ_SEED ?? 1);

/** Declares a test that checks a fast-check property on `runs` seeded inputs, or for as long as `npm run fuzz` asks. */
export function fuzz(name, { runs, examples }: { runs: number; examples?: unknown[] }, property) {
  it(name, async function () {
    if (seconds === 0) return fc.assert(property, { seed, numRuns: runs, examples, endOnFailure: true });
    this.timeout((seconds + 600) * 1000);
    // Short rounds, since an interruption would leave a case running into the next test.
    const round = Math.ceil(runs / 4);
    let cases = 0;
    for (const end = performance.now() + seconds * 1000; performance.now() < end; cases += round)
      await fc.assert(property, { seed: seed + cases, numRuns: round });
    console.log(`      ${cases} cases from seed ${seed}`);
  });
}

const edit = fc.record({
  at: fc.noBias(fc.nat()),
  removes: fc.constantFrom(0, 1, 1, 1, 4, 9, Infinity),
  puts: fc.uint8Array({ maxLength: 2 }),
  kind: fc.constantFrom('overwrite', 'overwrite', 'flip', 'splice', 'repeat'),
});

/** Ways to damage bytes, for `damaged`. What is put in is one of `pieces`, or else any bytes. */
export function damages(pieces: string[] = []) {
  const piece = () => fc.constantFrom(...pieces).map((text) => Buffer.from(text));
  const spliced = () => fc.tuple(edit, piece()).map(([base, puts]) => ({ ...base, puts, kind: 'splice' }));
  const one = pieces.length === 0 ? edit : fc.oneof(edit, { arbitrary: spliced(), weight: 4 });
  return fc.array(one, { minLength: 1, maxLength: 3 });
}

export function damaged(whole: Uint8Array, edits) {
  let bytes = Buffer.from(whole);
  for (const { at: anywhere, removes, puts, kind } of edits) {
    const at = anywhere % (bytes.length || 1);
    if (kind === 'overwrite') bytes.set(puts.subarray(0, bytes.length - at), at);
    else if (kind === 'flip') bytes[at] ^= 1 << ((puts[0] ?? 0) % 8);
    else if (kind === 'repeat')
      bytes = Buffer.concat([bytes.subarray(0, at), bytes.subarray(Math.max(0, at - removes))]);
    else bytes = Buffer.concat([bytes.subarray(0, at), puts, bytes.subarray(at + removes)]);
  }
  return bytes;
}

/** What the work gives, or `{ refused: code }` for an error of ours. Any other error fails the test. */
export async function orRefusal(work) {
  try {
    return await work();
  } catch (error) {
    if (error instanceof BqStreamError) return { refused: error.code };
    throw error;
  }
}
