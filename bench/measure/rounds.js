import { setTimeout as delay } from 'node:timers/promises';
import { isJava } from './java-peers.js';

/** One checkpoint interval, so that each round pays for one checkpoint. */
const ROUND_MS = 1000;
/** After a thaw, the buffers that filled meanwhile empty, and the timers that came due fire. */
const SETTLE_MS = 200;
const WARM_UP_MS = 1200;
/** A JVM is warm once its compilers work for less than this share of the time. */
const WARM_JVM = { compilingShare: 0.08, overMs: 4000, withinMs: 60_000 };

async function warmNode(child, start, { contender }) {
  await delay(WARM_UP_MS);
  // On a busy machine that time may not have been enough to compile anything.
  const isCold = (now) => now.cpuMicros - start.cpuMicros < 1000 * WARM_UP_MS && now.ms - start.ms < 2.5 * WARM_UP_MS;
  while (contender !== 'transport' && isCold(await child.ask())) await delay(100);
}

async function warmJvm(child, start) {
  for (let before = start; before.ms - start.ms < WARM_JVM.withinMs;) {
    await delay(WARM_JVM.overMs);
    const now = await child.ask();
    if (now.compileMs - before.compileMs < WARM_JVM.compilingShare * (now.ms - before.ms)) return;
    before = now;
  }
}

async function warmUp(child, task) {
  let start = await child.ask();
  for (; start.rows === 0; start = await child.ask()) await delay(50);
  await (isJava(task) ? warmJvm : warmNode)(child, start, task);
  child.freeze();
}

async function round(child) {
  child.thaw();
  await delay(SETTLE_MS);
  const before = await child.ask();
  await delay(ROUND_MS);
  const after = await child.ask();
  child.freeze();
  const rows = after.rows - before.rows;
  return {
    rowsPerSecond: (rows * 1000) / (after.ms - before.ms),
    cpuMicrosPerRow: (after.cpuMicros - before.cpuMicros) / rows,
    peakBytes: after.peakBytes,
  };
}

/**
 * Measures tasks that are to be compared. Each has a process that is warmed once and frozen between
 * its turns, so that the rounds interleave and a drift of the machine reaches all alike.
 */
export async function interleave(stage, tasks, roundCount) {
  const entries = tasks.map((task) => ({ task, rounds: [] }));
  // The JVMs first: they take so long that the timeouts of a frozen client would run out.
  for (const entry of entries.toSorted((left, right) => isJava(right.task) - isJava(left.task))) {
    entry.child = stage.start(entry.task);
    await warmUp(entry.child, entry.task);
  }
  for (let turn = 0; turn < roundCount; turn++) {
    for (const { child, rounds } of entries) rounds.push(await round(child));
  }
  for (const { child } of entries) await child.end();
  return entries.map(({ task, rounds }) => ({ ...task, rounds }));
}
