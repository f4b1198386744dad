import { expect } from 'chai';
import { fromIterable, pipeline, Timestamp } from '../../src/index.js';
import { expectFailure } from '../support/failure.js';
import { failingAt, ledgerSink, numberSource, sorted } from '../support/ledger.js';
import { range } from '../support/sequences.js';
import { quick, slowly } from '../support/run-settings.js';

const refuse = (n) => n % 10 === 3 && { message: 'ends in 3', column: 'n' };

describe('bad rows', () => {
  it('fails by default with the place, the cause and the way out, and does not restart', async () => {
    const job = pipeline(numberSource()).to(ledgerSink({}, { refuse }).sink);
    const { message } = await expectFailure(job.run(quick()), 'BAD_ROW');
    expect(message).to.match(/^numbers row 4, column "n": ends in 3\. .*--dead-letters/);
    expect(job.metrics().restarts).to.equal(0);
  });

  it('fails even if the writer swallows the error', async () => {
    const write = (batch, { reject }) => expectFailure(() => reject(batch[0], 'bad'));
    await expectFailure(pipeline(numberSource()).to(ledgerSink({}, { write }).sink).run(quick()), 'BAD_ROW');
  });

  it('counts and reports skipped rows', async () => {
    const job = pipeline(numberSource()).to(ledgerSink({ onBadRow: 'skip' }, { refuse }).sink);
    const reported = [];
    job.events$.subscribe((event) => event.type === 'rejected' && reported.push(event.row));
    expect(await job.run(quick())).to.include({ rowsRead: 100, rowsWritten: 90, rowsRejected: 10 });
    expect(reported).to.eql(range(10).map((n) => n * 10 + 3));
  });

  it("puts each row once in the target or the letters through failures, with the reader's rejections", async () => {
    const letters = ledgerSink({ fingerprint: 'letters' }, { beforeCommit: failingAt(2), prepare: failingAt(5) });
    const main = ledgerSink({ onBadRow: letters.sink }, { refuse, afterCommit: failingAt(3) });
    const beforeBatch = async (next, { reject }) => {
      reject(String(1000 + next), 'cannot be parsed');
      await slowly();
    };
    const result = await pipeline(numberSource({ splits: 3, parallelism: 2, beforeBatch }))
      .to(main.sink)
      .run(quick());
    expect(sorted([...main.rows, ...letters.rows.map(({ row }) => Number(row))])).to.eql([
      ...range(300),
      ...range(30).map((n) => 1000 + n * 10),
    ]);
    expect(result).to.include({ restarts: 3, rowsRead: 330, rowsWritten: 270, rowsRejected: 60 });
    expect(letters.rows.find(({ row }) => row === '13')).to.include({
      column: 'n',
      reason: 'ends in 3',
      origin: 'numbers row 14',
    });
  });

  it('resumes with dead letters after failing without them', async () => {
    const options = quick();
    const main = ledgerSink({}, { refuse: (n) => n === 77 && 'bad' });
    const source = numberSource({ beforeBatch: slowly });
    await expectFailure(pipeline(source).to(main.sink).run(options), 'BAD_ROW');
    const letters = ledgerSink({ fingerprint: 'letters' });
    await pipeline(source)
      .to({ ...main.sink, onBadRow: letters.sink })
      .run(options);
    expect([main.rows.length, letters.rows.length]).to.eql([99, 1]);
  });

  it('refuses to resume without the sink that holds its staged letters', async () => {
    const [options, stop] = [quick(), new AbortController()];
    const letters = ledgerSink({ fingerprint: 'letters', commitAt: 'end' });
    const main = ledgerSink(
      { onBadRow: letters.sink },
      { refuse, write: (batch) => batch.includes(20) && stop.abort() },
    );
    const source = numberSource({ beforeBatch: slowly });
    await pipeline(source)
      .to(main.sink)
      .run({ ...options, signal: stop.signal });
    await expectFailure(
      pipeline(source)
        .to({ ...main.sink, onBadRow: 'skip' })
        .run(options),
      'CHECKPOINT_MISMATCH',
    );
    await pipeline(source).to(main.sink).run(options);
    expect(letters.rows).to.have.length(10);
  });

  it("sends a reader's last rejection once when a checkpoint and a failure follow it", async () => {
    async function* read(split, context) {
      yield* numberSource({ beforeBatch: slowly }).read(split, context);
      context.reject(`after ${split.end}`, 'cannot be parsed');
    }
    const fail = failingAt(1);
    const hooks = { write: () => new Promise((resolve) => setTimeout(resolve, 30)), afterCommit: fail };
    const letters = ledgerSink({ fingerprint: 'letters' }, hooks);
    await pipeline(numberSource({ splits: 2, read }))
      .to(ledgerSink({ onBadRow: letters.sink }).sink)
      .run(quick());
    expect(letters.rows.map(({ row }) => row)).to.eql(['after 100', 'after 200']);
  });

  it('stops past maxBadRows, and not at it', async () => {
    const run = (maxBadRows) =>
      pipeline(numberSource())
        .to(ledgerSink({ onBadRow: 'skip', maxBadRows }, { refuse }).sink)
        .run(quick());
    expect(await run(10)).to.include({ rowsRejected: 10 });
    await expectFailure(run(9), 'TOO_MANY_BAD_ROWS');
  });

  async function letterFor(row, letterHooks = {}) {
    const letters = ledgerSink({ fingerprint: 'letters' }, letterHooks);
    const schema = async () => [{ name: 'Doc', type: 'JSON' }];
    const { sink } = ledgerSink({ onBadRow: letters.sink, schema }, { refuse: () => 'bad' });
    await pipeline(fromIterable([row], { id: 'one' }))
      .to(sink)
      .run(quick());
    return letters.rows[0];
  }

  it('writes the row of a letter as a line of NDJSON', async () => {
    const row = {
      id: 9007199254740993n,
      at: new Timestamp(0, 7),
      bytes: Buffer.from('hi'),
      x: [NaN],
      doc: '{"a":1}',
      map: new Map([['k', 1]]),
    };
    expect((await letterFor(row)).row).to.equal(
      '{"id":9007199254740993,"at":"1970-01-01T00:00:00.000007Z","bytes":"aGk=","x":["NaN"],"doc":{"a":1},"map":[{"key":"k","value":1}]}',
    );
  });

  it('keeps SQL NULL and JSON null apart in a letter', async () => {
    expect([(await letterFor({ doc: null })).row, (await letterFor({ doc: 'null' })).row]).to.eql([
      '{}',
      '{"doc":null}',
    ]);
  });

  it('reports a row that has no JSON form, or is not text', async () => {
    const circular = { id: 1 };
    circular.self = circular;
    expect((await letterFor(circular)).row).to.include('id: 1');
    expect(await letterFor(Buffer.from([0xff]))).to.include({
      row: '/w==',
      reason: 'bad (the row is given in base64)',
    });
  });

  it('cuts a row that is too large for the letters too, and says so', async () => {
    const letter = await letterFor('x'.repeat(300_000), { refuse: ({ row }) => row.length > 200_000 && 'too large' });
    expect(letter.row).to.have.length(100_000);
    expect(letter.reason).to.include('of its 300000 characters');
  });

  it('fails when the letters refuse a letter', async () => {
    await expectFailure(letterFor('x', { refuse: () => 'no such column' }), 'BAD_ROW');
  });
});
