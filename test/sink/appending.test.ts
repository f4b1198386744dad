import { expect } from 'chai';
import { bigQuerySource, memoryCheckpoints } from '../../src/index.js';
import { bigQuerySink } from '../../src/sink/index.js';
import { expectFailure } from '../support/failure.js';
import { hurriedClock } from '../support/hurried-clock.js';
import { eventually, range } from '../support/sequences.js';
import {
  attempt,
  closeAfterEach,
  emulator,
  ID_SCHEMA,
  idRows,
  idsIn,
  letterBox,
  run,
  withManualDeadline,
} from '../support/sink-harness.js';

const TEXT_SCHEMA = [...ID_SCHEMA, { name: 'text', type: 'STRING' }];

describe('appending', () => {
  closeAfterEach();
  let bigquery;
  const sink = (deliveryGuarantee, options = {}) =>
    bigQuerySink({ ...bigquery.connection, table: 'shop.orders', deliveryGuarantee, ...options });

  beforeEach(async () => {
    bigquery = await emulator({ answers: { appendLimit: '10-MB' } });
    await bigquery.createTable('shop.orders', { schema: TEXT_SCHEMA, location: 'europe-north1' });
  });

  it('splits requests by their encoded size (W11)', async () => {
    const sizes = [...Array(30).fill(500_000), 400_000, 9_700_000, 1_500_000, 9_000_000];
    await run(
      sizes.map((size, id) => ({ id, text: 'x'.repeat(size) })),
      sink('exactly-once'),
    );
    expect((await bigquery.rows('shop.orders')).map(({ text }) => text.length)).to.eql(sizes);
  });

  it('counts the framing of tiny rows', async () => {
    const job = await attempt(sink('exactly-once'));
    await job.write(Array(300_000).fill({}));
    expect((await job.prepare())[0].to).to.equal(300_000);
    expect(bigquery.calls('AppendRows').map(({ request }) => request.rowCount)).to.eql([262_144, 37_856]);
  });

  for (const guarantee of ['exactly-once', 'at-least-once']) {
    it(`keeps every ${guarantee} value through full requests that share buffers, with bad rows and resends`, async () => {
      const textOf = (id) => (id % 997 === 5 ? `half a pair: \ud800` : `${id} `.repeat(5 + (id % 90)));
      const rows = range(30_000).map((id) => ({ id, text: textOf(id) }));
      const good = rows.filter(({ text }) => text.isWellFormed());
      const job = await attempt(sink(guarantee, { onBadRow: 'skip', maxInFlightBytes: 2 ** 21 }));
      await job.write(rows.slice(0, 15_000), (index) => ({ source: 'rows', row: index }));
      bigquery.faults.failNext('AppendRows', 'UNAVAILABLE');
      await job.write(rows.slice(15_000), (index) => ({ source: 'rows', row: 15_000 + index }));
      await job.checkpoint();
      const stored = (await bigquery.rows('shop.orders')).map(({ id, text }) => `${id}: ${text}`);
      const kept = guarantee === 'exactly-once' ? stored : [...new Set(stored)];
      expect(
        kept.sort().join('\n') ===
          good
            .map(({ id, text }) => `${id}: ${text}`)
            .sort()
            .join('\n'),
      ).to.equal(true);
      expect(job.rejected.map(({ origin }) => origin.row)).to.eql(range(31).map((turn) => 997 * turn + 5));
      expect(bigquery.calls('AppendRows').length).to.be.above(12);
    });
  }

  it('sends a row that is too large to the dead letters, with its size, and never to BigQuery', async () => {
    const box = letterBox();
    const result = await run(
      [{ id: 1 }, { id: 2, text: 'x'.repeat(12_000_000) }, { id: 3 }],
      sink('exactly-once', { onBadRow: box }),
    );
    expect(result).to.include({ rowsWritten: 2, rowsRejected: 1 });
    expect(await idsIn(bigquery)).to.eql([1, 3]);
    expect(box.letters.map(({ reason }) => reason).join()).to.match(/^the row takes 12,000,0\d\d bytes/);
    expect(bigquery.calls('AppendRows')).to.have.length(1);
  });

  it('names the row and the column of a bad value, and drops it only on request', async () => {
    for (const [row, column] of [
      [{ id: 'abc' }, 'id'],
      [{ id: 2, extra: 1 }, 'extra'],
    ]) {
      const error = await expectFailure(run([{ id: 1 }, row], sink('exactly-once')), 'BAD_ROW');
      expect(error.message).to.contain('row 2').and.contain(`"${column}"`);
    }
    expect(await idsIn(bigquery)).to.eql([]);
    const result = await run(
      [{ id: 'abc' }, { id: 2, extra: 1 }],
      sink('exactly-once', { onBadRow: 'skip', ignoreUnknownValues: true }),
    );
    expect(result).to.include({ rowsWritten: 1, rowsRejected: 1 });
  });

  it('holds the writer back while its appends are unanswered, and keeps many in flight', async () => {
    const job = await attempt(sink('exactly-once', { maxInFlightBytes: 40_000 }));
    const held = bigquery.faults.hangNext('AppendRows');
    let isWritten = false;
    const writing = job.write(range(2000).map((id) => ({ id, text: 'x'.repeat(100) }))).then(() => (isWritten = true));
    await eventually(() => bigquery.calls('AppendRows').length === 4);
    expect(isWritten).to.equal(false);
    expect(job.metrics.values().bytesInFlight).to.be.within(40_000, 41_000);
    held.release();
    await writing;
    await job.checkpoint();
    expect(await idsIn(bigquery)).to.eql(range(2000));
    expect(job.metrics.values().bytesInFlight).to.equal(0);
  });

  it('shows at-least-once rows without a checkpoint', async () => {
    const job = await attempt(sink('at-least-once', { lingerMs: 1 }));
    await job.write(idRows(3));
    await eventually(async () => (await idsIn(bigquery)).length === 3);
    expect(await job.prepare()).to.eql([]);
  });

  it('loses no at-least-once row when an answer is lost or an append is refused', async () => {
    bigquery.faults.failNext('AppendRows', 'RESOURCE_EXHAUSTED', { skip: 1, inBand: true });
    bigquery.faults.failNext('AppendRows', 'UNAVAILABLE', { skip: 2, afterApplying: true });
    await run(idRows(1000), sink('at-least-once', { maxInFlightBytes: 1024 }));
    expect([...new Set(await idsIn(bigquery))]).to.eql(range(1000));
    expect(bigquery.faults.pending).to.equal(0);
  });

  for (const guarantee of ['at-least-once', 'exactly-once']) {
    it(`names its stream on each ${guarantee} connection (W7)`, async () => {
      bigquery.faults.failNext('AppendRows', 'UNAVAILABLE');
      await run(idRows(3), sink(guarantee));
      const appends = bigquery.calls('AppendRows');
      expect(new Set(appends.map(({ request }) => request.connection)).size).to.equal(2);
      for (const { metadata, resource } of appends) {
        expect(decodeURIComponent(metadata['x-goog-request-params'])).to.equal(`write_stream=${resource}`);
      }
    });

    it(`gives up on ${guarantee} appends after retryTimeoutMs, with an error that a restart may heal`, async () => {
      bigquery.faults.failNext('AppendRows', 'UNAVAILABLE', { times: Infinity });
      const error = await expectFailure(
        run(idRows(3), sink(guarantee, { retryTimeoutMs: 3000 })),
        'SERVICE_UNAVAILABLE',
      );
      expect(error.retryable).to.equal(true);
      expect(error.message).to.contain('local-project.shop.orders');
    });

    it(`reports the ${guarantee} metrics under Flink's names`, async () => {
      const job = await attempt(sink(guarantee, { lingerMs: 0, maxInFlightBytes: 1024 }));
      const acknowledged = `numberOfRecords${guarantee === 'exactly-once' ? 'BufferedBy' : 'WrittenTo'}BigQuerySinceCheckpoint`;
      await job.write([{ id: 'bad' }, { id: 1, text: 'x'.repeat(300) }]);
      await eventually(() => job.metrics.values()[acknowledged] === 1);
      expect(job.metrics.values()).to.include({
        numberOfRecordsSeenByWriter: 2,
        numberOfRecordsSeenByWriterSinceCheckpoint: 2,
      });
      await job.checkpoint();
      expect(job.metrics.values()).to.include({
        numberOfRecordsSeenByWriter: 2,
        numberOfRecordsSeenByWriterSinceCheckpoint: 0,
        numberOfRecordsWrittenToBigQuery: 1,
        [acknowledged]: 0,
      });
    });
  }

  it('creates at most three streams a second (W44)', async () => {
    const clock = hurriedClock();
    const startedAt = clock.now();
    await run(idRows(100), sink('exactly-once', { sinkParallelism: 10 }), { clock });
    expect(bigquery.calls('CreateWriteStream')).to.have.length(10);
    expect(clock.now() - startedAt).to.be.at.least(3000);
    expect(await idsIn(bigquery)).to.eql(range(100));
  });

  it('keeps one connection through many checkpoints, and none after many opens and closes', async () => {
    const job = await attempt(sink('exactly-once'));
    for (const id of range(30)) await job.write([{ id }]).then(job.checkpoint);
    expect(bigquery.connections()).to.include({ grpc: 1, appends: 1 });
    await job.close();
    for (const id of range(10, 30)) await run([{ id }], sink('exactly-once'));
    await eventually(() => Object.values(bigquery.connections()).every((count) => count === 0));
    expect(await idsIn(bigquery)).to.eql(range(40));
  });

  it('copies blocks without row objects, and still reports the rows that do not fit', async () => {
    const rows = range(3000).map((id) => ({ id, text: id === 1500 ? null : `row ${id}` }));
    await bigquery.createTable('shop.all', { schema: TEXT_SCHEMA });
    await bigquery.insert('shop.all', rows);
    await bigquery.createTable('shop.named', {
      schema: [...ID_SCHEMA, { name: 'text', type: 'STRING', mode: 'REQUIRED' }],
    });
    const box = letterBox();
    const source = bigQuerySource({ ...bigquery.connection, table: 'shop.all' });
    await run(source, sink('exactly-once', { table: 'shop.named', onBadRow: box }), {
      checkpoints: memoryCheckpoints(),
    });
    expect(await idsIn(bigquery, 'shop.named')).to.eql(range(3000).filter((id) => id !== 1500));
    expect(box.letters.map(({ row, column }) => [row, column])).to.eql([['{"id":1500,"text":null}', 'text']]);
  });
});

describe('rows that BigQuery refuses', () => {
  closeAfterEach();
  const today = new Date().toISOString().slice(0, 10);
  // Only the service knows that a partition is too old for streaming (W34).
  const dayRows = (count, isBad) => range(count).map((id) => ({ ID: id, day: isBad(id) ? '1999-01-01' : today }));

  async function start(deliveryGuarantee, answers, options, clock?) {
    const bigquery = await emulator({ answers });
    const schema = [...ID_SCHEMA, { name: 'day', type: 'DATE' }];
    await bigquery.createTable('shop.orders', { schema, timePartitioning: { type: 'DAY', field: 'day' } });
    const job = await attempt(
      bigQuerySink({ ...bigquery.connection, table: 'shop.orders', deliveryGuarantee, ...options }),
      { clock },
    );
    return { bigquery, job };
  }

  for (const guarantee of ['at-least-once', 'exactly-once']) {
    for (const answers of [{}, { rowErrors: 'cut-short', behindRejected: 'aborted' }]) {
      it(`are reported as given while the others land once: ${guarantee}, ${JSON.stringify(answers)} (W23, W24)`, async () => {
        const { bigquery, job } = await start(guarantee, answers, { maxInFlightBytes: 20_000, onBadRow: letterBox() });
        const isBad = (id) => id % 37 === 5 || (id >= 100 && id < 160);
        const rows = dayRows(400, isBad);
        await job.write(rows, (index) => ({ source: 'input', row: index + 1 }));
        await job.checkpoint();
        expect(await idsIn(bigquery)).to.eql(range(400).filter((id) => !isBad(id)));
        expect(job.rejected.map(({ row }) => row)).to.have.members(rows.filter(({ ID }) => isBad(ID)));
        for (const { row, origin, column } of job.rejected) expect([origin.row, column]).to.eql([row.ID + 1, 'day']);
        expect(bigquery.calls('CreateWriteStream').length).to.be.at.most(1);
      });
    }
  }

  it('are read back from the request when no dead letter needs the original', async () => {
    const { job } = await start('exactly-once', {}, { onBadRow: 'skip' });
    await job.write(dayRows(3, (id) => id === 1));
    await job.checkpoint();
    expect(job.rejected.map(({ row }) => row)).to.eql([{ id: 1n, day: '1999-01-01' }]);
  });

  it('never cause a stream with unanswered appends to be renumbered', async () => {
    const clock = withManualDeadline(1234);
    const { bigquery, job } = await start(
      'exactly-once',
      { secondConnection: 'both-live' },
      { maxInFlightBytes: 1024, appendTimeoutMs: 1234 },
      clock,
    );
    const held = bigquery.faults.hangNext('AppendRows', { skip: 1 });
    void held.reached
      .then(() => eventually(() => job.metrics.values().numberOfRecordsBufferedByBigQuerySinceCheckpoint))
      .then(clock.passDeadline);
    await job.write(dayRows(200, (id) => id === 50));
    const prepared = await job.prepare();
    held.release();
    await job.commit(prepared);
    expect(new Set(prepared.map(({ stream }) => stream)).size).to.equal(2);
    expect(await idsIn(bigquery)).to.eql(range(200).filter((id) => id !== 50));
    expect(job.rejected).to.have.length(1);
  });
});
