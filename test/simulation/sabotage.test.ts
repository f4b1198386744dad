import { existsSync, readFileSync, renameSync } from 'node:fs';
import { expect } from 'chai';
import { writeAt } from '../../src/connectors/file/sink/content.js';
import { OutputFile } from '../../src/connectors/file/sink/output-file.js';
import { OutputWatch } from '../../src/connectors/file/sink/own-output.js';
import { SharedOutput } from '../../src/connectors/file/sink/shared-output.js';
import { uniqueId } from '../../src/core/context.js';
import { SplitPool } from '../../src/core/split-pool.js';
import { WriteStreams } from '../../src/google/write/write-streams.js';
import { CheckpointLog } from '../../src/runtime/protocol/checkpoint-log.js';
import { OperatorChain } from '../../src/runtime/operators/operator-chain.js';
import { DeadLetterBox } from '../../src/runtime/bad-rows/dead-letter-box.js';
import { StreamLane } from '../../src/sink/append/stream-lane.js';
import { Publisher } from '../../src/sink/batch/publisher.js';
import { range } from '../support/sequences.js';
import { outputScheduleFor } from './output-schedule.js';
import { scheduleFor } from './schedule.js';
import { simulate } from './world.js';

const PLAIN = { source: 'iterable', sink: 'exactly-once', writers: 1, letters: undefined };

const CRASH_AFTER_COMMIT = { kind: 'crash', step: 'after commit' };
const rivalAt = (step, saveMode) => ({ kind: 'rival', step, first: 2000, saveMode, kills: true });

/** Each breaks one step of the protocol in the real code. `patch(type, method, (original, ...args) => …)` replaces a method. */
const SABOTAGE = {
  'flushing before the checkpoint is saved': {
    verdict: /visible before their checkpoint/,
    apply: (patch) =>
      patch(CheckpointLog, 'save', (save, next, signal) =>
        next.phase === 'prepared' ? undefined : save(next, signal),
      ),
  },
  'appending to a restored stream': {
    verdict: /repeated|visible before their checkpoint/,
    apply(patch) {
      let last;
      patch(WriteStreams, 'create', (create, ...args) => last?.name ?? create(...args));
      patch(StreamLane, 'open', async function (open) {
        await open();
        this.nextOffset = this.stream.acknowledged = this.stream.prepared = last?.acknowledged ?? 0;
        last = this.stream;
      });
    },
  },
  'dropping the fence': {
    verdict: /repeated|visible before their checkpoint/,
    store: (store) => ({
      peek: store.peek,
      claim: async () => ({ reload: store.peek, save: async (next) => (await store.claim()).save(next) }),
    }),
  },
  'not committing what the last checkpoint prepared': {
    verdict: /lost/,
    apply: (patch) =>
      patch(CheckpointLog, 'load', async (load, signal) => {
        const last = await load(signal);
        return last && { ...last, phase: 'committed', sink: { ...last.sink, committables: [] } };
      }),
  },
  'preparing before the appends are acknowledged': {
    verdict: /lost/,
    apply: (patch) => patch(StreamLane, 'isDrained', () => true),
  },
  'letting a checkpoint overtake a batch': {
    verdict: /lost|not written \+ rejected/,
    pinned: { batchesPerCheckpoint: 1, source: 'table', readers: 3, operator: 'async' },
    apply: (patch) => patch(SplitPool, 'drained', () => undefined),
  },
  'leaving keyed state out of the checkpoint': {
    verdict: /keyed state went back/,
    pinned: { operator: 'count' },
    apply: (patch) => patch(OperatorChain, 'snapshot', (snapshot) => snapshot().map(() => [])),
  },
  'leaving dead letters out of the checkpoint': {
    verdict: /dead letters are lost/,
    pinned: { letters: 'table' },
    apply: (patch) => patch(DeadLetterBox, 'prepare', (prepare) => prepare().then(() => [])),
  },
  'trusting a file that is long enough': {
    verdict: /the file is damaged|a value has changed|rows are lost/,
    output: { kind: 'own-file', format: 'csv', faults: [{ kind: 'change', step: 'after cleanUp', how: 'edit' }] },
    apply: (patch) => patch(OutputWatch, 'finds', async () => true),
  },
  'claiming a JSON file that another job wrote': {
    verdict: /rows are lost/,
    output: { kind: 'own-file', format: 'json', faults: [rivalAt('after commit', 'overwrite')] },
    apply: (patch) => patch(OutputFile, 'isExactly', () => true),
  },
  'writing dead letters where the file ended when the job began': {
    verdict: /the file is damaged|dead letters are lost|second job's rows are lost/,
    output: { kind: 'letters', format: 'ndjson', faults: [{ ...rivalAt('before batch', 'append'), kills: false }] },
    apply: (patch) =>
      patch(SharedOutput, 'append', async function (_append, { staged, offset }) {
        const bytes = readFileSync(this.output.pathOf(staged));
        const file = await this.output.openForWriting();
        await writeAt(file, bytes, Math.min(offset, (await file.stat()).size)).finally(() => file.close());
      }),
  },
  'adding dead letters again after a crash': {
    verdict: /dead letters are repeated/,
    output: { kind: 'letters', sink: 'batch-append', faults: [CRASH_AFTER_COMMIT] },
    apply: (patch) =>
      patch(SharedOutput, 'append', function (append, part, mayRepeat) {
        const path = this.output.pathOf(part.staged);
        if (existsSync(`${path}.landed`)) renameSync(`${path}.landed`, path);
        return append(part, mayRepeat);
      }),
  },
  'publishing a batch again after a crash': {
    verdict: /repeated|a part of a batch is visible/,
    output: { kind: 'batch', sink: 'batch-append', faults: [CRASH_AFTER_COMMIT] },
    apply: (patch) => patch(Publisher, 'run', (run, configuration, jobId) => run(configuration, jobId ?? uniqueId())),
  },
};

async function withPatches(apply, work) {
  const undo = [];
  apply?.(({ prototype }, name, replacement) => {
    const original = Object.getOwnPropertyDescriptor(prototype, name);
    const slot = original.get ? 'get' : 'value';
    function patched(...args) {
      return replacement.call(this, original[slot].bind(this), ...args);
    }
    Object.defineProperty(prototype, name, { ...original, [slot]: patched });
    undo.push(() => Object.defineProperty(prototype, name, original));
  });
  try {
    return await work();
  } finally {
    for (const restore of undo) restore();
  }
}

describe("the simulation's checker", () => {
  for (const [breach, { verdict, apply, store, pinned, output }] of Object.entries(SABOTAGE)) {
    it(`catches ${breach}`, async () => {
      // With its faults pinned, a schedule must be seen to pass, or the verdict might be theirs.
      if (output) await simulate(outputScheduleFor(1, output));
      const verdicts = [];
      for (const seed of range(100, 1)) {
        const schedule = output ? outputScheduleFor(seed, output) : scheduleFor(seed, { ...PLAIN, ...pinned });
        await withPatches(apply, () => simulate(schedule, store)).catch(({ message }) => verdicts.push(message));
        if (verdict.test(verdicts.at(-1))) break;
      }
      expect(verdicts.at(-1), verdicts.join('\n')).to.match(verdict);
    }).timeout(300_000);
  }
});
