import { AsyncLocalStorage } from 'node:async_hooks';
import { setTimeout as delay } from 'node:timers/promises';
import { Observable } from 'rxjs';
import { abortable, deferred } from '../../src/core/waiting.js';
import { BqStreamError } from '../../src/index.js';
import { beforeEachRename } from '../support/renames.js';
import { SimulatedClock } from './simulated-clock.js';

const caller = new AsyncLocalStorage();
let users = 0;
let stopWatching;

/** Makes each rename inside a commit a step of the process that commits, until the function that it gives is called. */
export function stepAtRenames() {
  if (users++ === 0) stopWatching = beforeEachRename(() => caller.getStore()?.step('before rename'));
  return () => {
    if (--users > 0) return;
    stopWatching();
    caller.disable();
  };
}

/**
 * One run of a job, whose every call to its source, sinks and store is a step at which it can be
 * killed or frozen. Once it is dead, no call begins or returns.
 */
export class SimulatedProcess {
  stop = new AbortController();
  death = new AbortController();
  clock;
  private frozen;

  constructor(private readonly world) {
    this.clock = new SimulatedClock(world.bigquery.clock);
  }

  kill() {
    this.death.abort(Object.assign(new BqStreamError('UNSUPPORTED', 'killed'), { killed: true }));
    this.thaw();
  }

  freeze() {
    this.frozen ??= deferred();
  }

  thaw() {
    this.frozen?.resolve();
    this.frozen = undefined;
  }

  async step(name) {
    this.death.signal.throwIfAborted();
    await this.world.onStep(this, name);
    await this.frozen?.promise;
    this.death.signal.throwIfAborted();
  }

  private stepped(target, methods) {
    const wrapped = methods
      .filter((name) => target[name])
      .map((name) => [
        name,
        async (...args) => {
          const plain = target[name].bind(target);
          const call = name === 'commit' && this.world.schedule.output ? () => caller.run(this, plain, ...args) : plain;
          await this.step(`before ${name}`);
          const result = await abortable(call(...args), this.death.signal);
          await this.step(`after ${name}`);
          return result;
        },
      ]);
    return Object.fromEntries(wrapped);
  }

  sink(sink) {
    const createWriter = async (context) => {
      const writer = await sink.createWriter(context);
      return { close: () => writer.close(), ...this.stepped(writer, ['write', 'writeBlock', 'prepareCommit']) };
    };
    const onBadRow = typeof sink.onBadRow === 'object' ? this.sink(sink.onBadRow) : sink.onBadRow;
    // A spread would leave out the methods of a sink that is an instance of a class.
    const steps = this.stepped(sink, ['open', 'commit', 'stage', 'cleanUp', 'discardStaged']);
    return Object.assign(Object.create(sink), steps, { createWriter, onBadRow });
  }

  store(store) {
    const claim = async () => {
      const held = await store.claim();
      return { last: held.last, ...this.stepped(held, ['save', 'reload']) };
    };
    return { peek: () => store.peek(), claim };
  }

  source(source) {
    const { signal } = this.death;
    let batches = 0;
    const pace = async () => {
      await this.step('before batch');
      if (++batches % this.world.schedule.batchesPerCheckpoint !== 0) return;
      // Not for long: a barrier that the source holds back is waiting for this very batch.
      for (let waited = 0; waited < 8 && this.clock.armed('interval').length === 0; waited++) await delay(1);
      this.clock.armed('interval')[0]?.fire();
    };
    return {
      ...source,
      enumerate: (restored, context) =>
        new Observable((subscriber) => {
          signal.addEventListener('abort', () => subscriber.error(signal.reason), { signal: context.signal });
          return source.enumerate(restored, context).subscribe(subscriber);
        }),
      async *read(split, context) {
        for await (const batch of source.read(split, context)) {
          await pace();
          yield batch;
        }
      },
    };
  }
}
