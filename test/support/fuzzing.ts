import fc from 'fast-check';

/** `npm run fuzz` sets these: the seconds for each property, and the seed. */
const seconds = Number(process.env.FUZZ_SECONDS ?? 0);
const seed = Number(process.env.FUZZ_SEED ?? 1);

/** Declares a test that checks a fast-check property on `runs` seeded inputs, or for as long as `npm run fuzz` asks. */
export function fuzz(name, { runs, examples }: { runs: number; examples?: unknown[] }, property) {
  it(name, async function () {
    if (seconds === 0) return fc.assert(property, { seed, numRuns: runs, examples });
    this.timeout((seconds + 600) * 1000);
    // Short rounds, since an interruption would leave a case running into the next test.
    const round = Math.ceil(runs / 4);
    let cases = 0;
    for (const end = performance.now() + seconds * 1000; performance.now() < end; cases += round)
      await fc.assert(property, { seed: seed + cases, numRuns: round });
    console.log(`      ${cases} cases from seed ${seed}`);
  });
}
