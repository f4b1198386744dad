import { expect } from 'chai';
import { EMPTY, of } from 'rxjs';
import { paced } from '../../src/jobs/paced-source.js';
import { memoryCheckpoints, pipeline, pollingSource, wrapSink, wrapSource } from '../../src/index.js';
import { adaptedSource } from '../../src/table/run/adapted-source.js';
import { variantSource } from '../../src/table/run/variant-source.js';
import { readWithin } from '../../src/table/run/whole-source.js';
import { ledgerSink } from '../support/ledger.js';

const TAG = Symbol('tag');

class Base {
  #calls = 0;
  [TAG] = 'kept';
  get calls() {
    return this.#calls;
  }
  laterCapability() {
    return ++this.#calls;
  }
}

class Numbers extends Base {
  #rows = [1, 2];
  get fingerprint() {
    return `numbers ${this.#rows.length}`;
  }
  enumerate(restored) {
    return restored ? EMPTY : of({ splits: [this.#rows.length], state: 'listed' });
  }
  async *read(left, { acceptsBlocks }) {
    const block = { rowCount: 2, bytes: new Uint8Array(), avroSchema: '', decode: () => this.#rows };
    if (left > 0) yield acceptsBlocks ? { rows: [], block, rest: 0 } : { rows: this.#rows, rest: 0 };
  }
  holdsBarrier() {
    return this.#rows.length === 0;
  }
}

/** A sink that notes how its rows came. */
function blockSink() {
  const got = [];
  const createWriter = async () => ({
    write: async (rows) => void got.push(...rows),
    writeBlock: async (block) => void got.push({ block: block.decode() }),
    prepareCommit: async () => [],
    close: async () => undefined,
  });
  return { got, sink: ledgerSink({ createWriter }).sink };
}

const run = (source, sink) => pipeline(source).to(sink).run({ checkpoints: memoryCheckpoints() });
const doubling = (inner) => ({
  async *read(split, context) {
    for await (const batch of inner.read(split, context)) yield { ...batch, rows: batch.rows.map((row) => row * 2) };
  },
});

describe('wrapping a connector', () => {
  for (const [name, wrap] of Object.entries({
    wrapSource: (inner) => wrapSource(inner, { limit: 5 }),
    paced: (inner) => paced(inner, 1e6),
    adaptedSource: (inner) =>
      adaptedSource(inner, { fingerprint: inner.fingerprint, fields: [], step: (batch) => batch }),
    variantSource: (plain) => variantSource({ name: 'test', plain }),
  })) {
    it(`${name} keeps every member of an instance with private fields, also one that it does not know`, async () => {
      const wrapper = wrap(new Numbers());
      expect([wrapper.calls, wrapper.laterCapability(), wrapper.calls]).to.eql([0, 1, 1]);
      expect([wrapper.fingerprint, wrapper[TAG], wrapper.holdsBarrier(2)]).to.eql(['numbers 2', 'kept', false]);
      const { sink, rows } = ledgerSink();
      await run({ ...wrapper }, sink);
      expect(rows).to.eql([1, 2]);
    });
  }

  it('reads such an instance within another reader', async () => {
    const batches = [];
    for await (const rows of readWithin(new Numbers(), {})) batches.push(rows);
    expect(batches).to.eql([[1, 2]]);
  });

  it('takes a member away, and leaves the inner one as it was', () => {
    const inner = Object.freeze(ledgerSink({ keyOf: String }).sink);
    const wrapper = wrapSink(inner, { keyOf: undefined, fingerprint: 'other' });
    wrapper.commitAt = 'end';
    expect(wrapper).to.include({ fingerprint: 'other', commitAt: 'end' }).and.not.have.property('keyOf');
    expect(inner).to.include({ fingerprint: 'ledger', commitAt: 'checkpoint', keyOf: String });
  });

  it('lets no block past a new read unless it is told to', async () => {
    const [inner, { sink, got }] = [new Numbers(), blockSink()];
    await run(wrapSource(inner, doubling(inner)), sink);
    await run(wrapSource(inner, { fingerprint: 'other' }), sink);
    await run(paced(inner, 1e6), sink);
    expect(got).to.eql([2, 4, { block: [1, 2] }, { block: [1, 2] }]);
  });

  it('lets no block past a new writer unless it is told to', async () => {
    const { sink, got } = blockSink();
    async function createWriter(context) {
      const writer = await sink.createWriter(context);
      return { ...writer, write: (rows) => writer.write(rows.map(String)) };
    }
    await run(new Numbers(), wrapSink(sink, { createWriter }));
    await run(new Numbers(), wrapSink(sink, { createWriter }, { passesBlocks: true }));
    expect(got).to.eql(['1', '2', { block: [1, 2] }]);
  });

  it('gives the changed rows when the wrapper is iterated', async () => {
    const inner = pollingSource({ id: 'one', boundedness: 'bounded', poll: () => ({ rows: [1] }) });
    const rows = [];
    for (const source of [wrapSource(inner, doubling(inner)), inner]) for await (const row of source) rows.push(row);
    expect(rows).to.eql([2, 1]);
  });
});
