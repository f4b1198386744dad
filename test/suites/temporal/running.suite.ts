import { expect } from 'chai';
import { startEmulator } from '../../../src/emulator/index.js';
import { silentLogger } from '../../../src/core/logger.js';
import { bigQueryBatchSink, bigQuerySink, bigQuerySource, pipeline } from '../../../src/index.js';
import { runOnTemporal, runTemporalWorker } from '../../../src/temporal/index.js';
import { expectFailure } from '../../support/failure.js';
import { ledgerSink, numberSource, sorted } from '../../support/ledger.js';
import { eventually, range } from '../../support/sequences.js';
import { freePort } from '../../support/free-port.js';
import { useServer } from '../../support/temporal/server.js';

const schema = [{ name: 'id', type: 'INT64' }];

describe('a job on Temporal', () => {
  const server = useServer();
  const stops = [];
  let bigquery;
  let jobs = 0;
  beforeEach(async () => (bigquery = await startEmulator({ rowsPerStream: 100, rowsPerResponse: 25 })));
  afterEach(async () => {
    await Promise.all(stops.splice(0).map((stop) => stop()));
    await bigquery.close();
  });

  /** Starts a worker in this process, and gives the function that runs its job. */
  function deploy(job, name = `job-${++jobs}`, workerOptions = {}) {
    const common = { name, address: server.address, logger: silentLogger };
    const controller = new AbortController();
    const worker = runTemporalWorker(job, { ...common, signal: controller.signal, ...workerOptions });
    const stopWorker = () => (controller.abort(), worker);
    stops.push(stopWorker);
    const run = (options, runJob = job) =>
      runOnTemporal(runJob, { ...common, restartStrategy: { type: 'none' }, ...options });
    return { name, run, stopWorker };
  }

  async function tableOf(count) {
    await bigquery.createTable('shop.source', { schema });
    await bigquery.insert(
      'shop.source',
      range(count).map((id) => ({ id })),
    );
    await bigquery.createTable('shop.target', { schema });
    return (options) => pipeline(bigQuerySource({ ...bigquery.connection, table: 'shop.source', ...options }));
  }
  const target = (options) =>
    bigQuerySink({ ...bigquery.connection, table: 'shop.target', deliveryGuarantee: 'exactly-once', ...options });
  const landed = async () => sorted((await bigquery.rows('shop.target')).map(({ id }) => Number(id)));

  /** Numbers that come only as far as `gate.open` allows. */
  function gatedJob(gate, hooks = {}) {
    const beforeBatch = (next, { signal }) => eventually(() => signal.aborted || next % 100 < gate.open);
    const { sink, rows } = ledgerSink({ distributable: true }, hooks);
    return { job: pipeline(numberSource({ splits: 3, distributable: true, beforeBatch })).to(sink), rows };
  }

  it('copies a table at the job-wide stream rate (W44), keeps rows out of the history, and then finds it finished', async () => {
    const job = (await tableOf(1200))()
      .map(({ id }) => ({ id: id + 7_000_000n }))
      .to(target());
    const { name, run } = deploy(job, undefined, { slots: 6 });
    deploy(job, name, { slots: 6 });
    const progress = [];
    const result = await run({ parallelism: 12, onProgress: (totals) => progress.push(totals.rowsWritten) });
    expect(result).to.include({ status: 'finished', rowsRead: 1200, rowsWritten: 1200, restarts: 0 });
    expect(progress.at(-1)).to.equal(1200);
    expect(await landed()).to.deep.equal(range(1200, 7_000_000));

    const times = bigquery.calls('CreateWriteStream').map(({ timeMs }) => timeMs);
    expect(times).to.have.length(12);
    expect(times.at(-1) - times[0]).to.be.at.least(((12 - 3) / 3) * 1000);

    const { firstRunId } = (await server.client.workflow.getHandle(name).describe()).raw.workflowExecutionInfo;
    const { events } = await server.client.workflow.getHandle(name, firstRunId).fetchHistory();
    const results = events.flatMap((event) => event.activityTaskCompletedEventAttributes?.result?.payloads ?? []);
    const history = results.map(({ data }) => Buffer.from(data).toString()).join();
    expect(history)
      .to.include('/streams/')
      .and.not.match(/\b700\d{4}\b/);

    expect(await run()).to.include({ status: 'already-finished', rowsWritten: 0 });
    expect(await run({ fresh: true, parallelism: 2 })).to.include({ status: 'finished', rowsWritten: 1200 });
    expect(await landed()).to.have.length(2400);
  });

  it('holds a limit and the parallelism cap for the whole job', async () => {
    await bigquery.createDataset('shop', { location: 'europe-west1' });
    const { run } = deploy((await tableOf(500))({ limit: 333 }).to(target()));
    const error = await expectFailure(run({ parallelism: 129 }));
    expect(error.message).to.include('128');
    expect(await run()).to.include({ status: 'finished', rowsWritten: 333 });
    expect(new Set(await landed()).size).to.equal(333);
  });

  it('overwrites a table with the batch sink, all at once', async () => {
    const source = await tableOf(400);
    await bigquery.insert('shop.target', [{ id: -1 }]);
    const { run } = deploy(
      source().to(bigQueryBatchSink({ ...bigquery.connection, table: 'shop.target', saveMode: 'overwrite' })),
    );
    expect(await run({ parallelism: 3 })).to.include({ status: 'finished', rowsWritten: 400 });
    expect(await landed()).to.deep.equal(range(400));
    expect(await bigquery.tables('shop')).to.have.length(2);
  });

  it('follows a partitioned table, stops with a last commit, and resumes', async () => {
    const day = (ago) => new Date(Date.now() - ago * 86_400_000).toISOString().slice(0, 10);
    const daily = [...schema, { name: 'day', type: 'DATE' }];
    await bigquery.createTable('shop.source', { schema: daily, timePartitioning: { type: 'DAY', field: 'day' } });
    await bigquery.createTable('shop.target', { schema: daily });
    const add = (ago, first) =>
      bigquery.insert(
        'shop.source',
        range(10, first).map((id) => ({ id, day: day(ago) })),
      );
    const source = bigQuerySource({
      ...bigquery.connection,
      table: 'shop.source',
      boundedness: 'continuous-unbounded',
      partitionDiscoveryRefreshIntervalInMinutes: 0.01,
    });
    const { run } = deploy(pipeline(source).to(target()));
    await add(9, 0);
    for (const [ago, count] of [
      [8, 20],
      [7, 30],
    ]) {
      const controller = new AbortController();
      const running = run({ signal: controller.signal });
      await eventually(async () => (await landed()).length >= count - 10);
      await add(ago, count - 10);
      await eventually(async () => (await landed()).length >= count);
      controller.abort();
      expect(await running).to.deep.include({
        status: 'stopped',
        totals: { rowsRead: count, rowsWritten: count, rowsRejected: 0 },
      });
    }
    expect(await landed()).to.deep.equal(range(30));
  });

  it('lets a second client follow a run, hands work over when a worker shuts down, and stops when cancelled', async () => {
    const gate = { open: 50 };
    let written = 0;
    const { job, rows } = gatedJob(gate, { write: (batch) => void (written += batch.length) });
    const { name, run, stopWorker } = deploy(job);
    const first = run();
    await eventually(() => written === 150);
    const second = run();
    await expectFailure(run({ fresh: true }), 'BAD_OPTIONS');
    const other = pipeline(numberSource({ distributable: true, fingerprint: 'other' })).to(
      ledgerSink({ distributable: true }).sink,
    );
    await expectFailure(run({}, other), 'CHECKPOINT_MISMATCH');

    await stopWorker();
    gate.open = 70;
    deploy(job, name);
    await eventually(() => written >= 210);
    await server.client.workflow.getHandle(name).cancel();
    expect(await first).to.include({ status: 'stopped', rowsWritten: 210, restarts: 0 });
    expect(await second).to.deep.equal(await first);

    await expectFailure(run({}, other), 'CHECKPOINT_MISMATCH');
    gate.open = 100;
    expect(await run()).to.include({ status: 'finished', rowsWritten: 90 });
    expect(sorted(rows)).to.deep.equal(range(300));
  });

  it('resumes a failed run at its flush, and refuses to resume a terminated one', async () => {
    const hooks = { afterCommit: () => Promise.reject(new Error('the answer was lost')) };
    const { job, rows } = gatedJob({ open: 100 }, hooks);
    const { name, run } = deploy(job);
    expect((await expectFailure(run())).message).to.include('the answer was lost');
    delete hooks.afterCommit;
    expect(await run()).to.include({ status: 'finished' });
    expect(sorted(rows)).to.deep.equal(range(300));

    await server.client.workflow.getHandle(name).terminate();
    await expectFailure(run(), 'CHECKPOINT_DAMAGED');
    expect(await run({ fresh: true })).to.include({ status: 'finished', rowsWritten: 300 });
  });

  it('can be stopped before any worker is up, and run again', async () => {
    const { job, rows } = gatedJob({ open: 100 });
    const options = { name: 'early', address: server.address };
    expect(await runOnTemporal(job, { ...options, signal: AbortSignal.abort() })).to.include({ status: 'stopped' });
    const again = runOnTemporal(job, options);
    await eventually(async () => (await server.client.workflow.getHandle('early').describe()).historyLength >= 5);
    deploy(job, 'early');
    expect(await again).to.include({ status: 'finished' });
    expect(sorted(rows)).to.deep.equal(range(300));
  });

  it('names a service that is down, and a namespace that does not exist', async () => {
    const { job } = gatedJob({});
    const down = { name: 'x', address: `127.0.0.1:${await freePort()}`, logger: silentLogger };
    const misnamed = { ...down, address: server.address, namespace: 'missing' };
    await Promise.all(
      [runOnTemporal, runTemporalWorker].flatMap((call) => [
        expectFailure(call(job, down), 'SERVICE_UNAVAILABLE'),
        expectFailure(call(job, misnamed), 'BAD_OPTIONS'),
      ]),
    );
  });
});
