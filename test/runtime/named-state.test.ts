import { expect } from 'chai';
import { of, Subject } from 'rxjs';
import { fromObservable, pipeline } from '../../src/index.js';
import { expectFailure } from '../support/failure.js';
import { ledgerSink } from '../support/ledger.js';
import { heard } from '../support/run-settings.js';

/** A step that adds `by` to its state at each row, and shows the state under `column`. */
const counter = (column, by, options?) => (rows) =>
  rows.statefulMap(
    () => 'all',
    (sum = 0, row) => [sum + by, { ...row, [column]: sum + by }],
    options,
  );

/** Runs one row through the steps and stops. Gives what was written. */
async function oneRow(steps, options) {
  const { sink, rows } = ledgerSink({ guarantee: 'at-least-once' });
  const [rows$, stop] = [new Subject(), new AbortController()];
  const job = steps.reduce((upstream, step) => step(upstream), pipeline(fromObservable(rows$))).to(sink);
  const running = job.run({ ...options, signal: stop.signal });
  rows$.next({});
  stop.abort();
  await running;
  return rows[0];
}

describe('the state of statefulMap', () => {
  const [a, b] = [counter('a', 1, { name: 'a' }), counter('b', 100, { name: 'b' })];

  it('follows its name when steps change places, and starts empty under a new name', async () => {
    const { warnings, options } = heard();
    await oneRow([a, b], options);
    expect(await oneRow([b, a], options)).to.eql({ a: 2, b: 200 });
    expect(await oneRow([counter('c', 5, { name: 'c' }), a, b], options)).to.eql({ a: 3, b: 300, c: 5 });
    expect(warnings).to.eql([]);
  });

  it('is refused without its step, until dropState lists it', async () => {
    const { options } = heard();
    await oneRow([a, b], options);
    expect((await expectFailure(oneRow([b], options), 'CHECKPOINT_MISMATCH')).message).to.match(/"a".*dropState/);
    await expectFailure(oneRow([b], { ...options, dropState: ['a', 'b'] }), 'BAD_OPTIONS');
    expect(await oneRow([b], { ...options, dropState: ['a'] })).to.eql({ b: 200 });
    expect(await oneRow([b], { ...options, dropState: ['a'] })).to.eql({ b: 300 });
    expect(await oneRow([a, b], options)).to.eql({ a: 1, b: 400 });
  });

  it('goes to a renamed step, as the refusal advises', async () => {
    const { options } = heard();
    await oneRow([a], options);
    const error = await expectFailure(oneRow([counter('a', 1, { name: 'z' })], options), 'CHECKPOINT_MISMATCH');
    expect(error.message).to.include('{ previously: "a" }');
    expect(await oneRow([counter('a', 1, { name: 'z', previously: 'a' })], options)).to.eql({ a: 2 });
  });

  it('matches unnamed steps by order in format 1, with a warning whose advice keeps the states', async () => {
    const { warnings, options } = heard();
    await oneRow([counter('a', 1), counter('b', 100)], options);
    expect(await options.checkpoints.peek())
      .to.include({ version: 1 })
      .and.not.have.property('stateNames');
    expect(warnings.splice(0).join()).to.include('{ name, previously: N }');
    await expectFailure(oneRow([a, b], options), 'CHECKPOINT_MISMATCH');

    const named = [counter('b', 100, { name: 'b', previously: 2 }), counter('a', 1, { name: 'a', previously: 1 })];
    expect(await oneRow(named, options)).to.eql({ a: 2, b: 200 });
    expect(await oneRow(named, options)).to.eql({ a: 3, b: 300 });
    expect(await options.checkpoints.peek()).to.include({ version: 2 });
    expect(warnings).to.eql([]);
  });

  it('stays with an unnamed step when a named one is put before it', async () => {
    const { options } = heard();
    await oneRow([counter('a', 1)], options);
    expect((await expectFailure(oneRow([counter('b', 100), counter('a', 1)], options))).message).to.include(
      'Give a new step a name',
    );
    expect(await oneRow([b, counter('a', 1)], options)).to.eql({ a: 2, b: 100 });
  });

  it('cannot be claimed by two steps', async () => {
    for (const second of [a, counter('b', 1, { name: 'b', previously: 'a' })]) {
      await expectFailure(() => second(a(pipeline(fromObservable(of(1))))), 'BAD_OPTIONS');
    }
  });

  it('is said to be forgotten when an Observable completes', async () => {
    const { warnings, options } = heard();
    await counter(
      'a',
      1,
    )(pipeline(fromObservable(of({}))))
      .to(ledgerSink({ guarantee: 'at-least-once' }).sink)
      .run(options);
    expect(warnings.join()).to.include('stop the job by aborting its signal');
  });

  it('comes back without a prototype if it had none', async () => {
    const words = (rows) =>
      rows.statefulMap(
        () => 'all',
        (seen = Object.create(null)) => [seen, { knowsConstructor: 'constructor' in seen }],
      );
    const { options } = heard();
    await oneRow([words], options);
    expect(await oneRow([words], options)).to.eql({ knowsConstructor: false });
  });
});
