import { expect } from 'chai';
import { openTaskScope } from '../../src/core/context.js';
import { silentLogger } from '../../src/core/logger.js';
import { MovableClock } from '../../src/emulator/control/clock.js';
import { Quotas } from '../../src/emulator/control/quotas.js';
import { bigQuerySink } from '../../src/index.js';
import { creationThrottle } from '../../src/sink/append/creation-throttle.js';
import { eventually, range } from '../support/sequences.js';
import { attempt, closeAfterEach, emulator, ID_SCHEMA, idRows, idsIn } from '../support/sink-harness.js';

describe("the Write API's quotas", () => {
  closeAfterEach();

  it('leave room for every stream that a process asks for, also across restarts', async () => {
    const time = new MovableClock();
    const quotas = new Quotas(time, true);
    const clock = { now: () => time.now(), sleep: async (ms) => time.advance(ms), timer: () => () => undefined };
    const warnings = [];
    const logger = { ...silentLogger, warn: (message) => warnings.push(message) };
    const startedAt = time.now();
    for (let restart = 0; restart < 12; restart++) {
      const scope = openTaskScope({ clock, logger });
      const throttled = await scope.context.use(creationThrottle);
      for (let stream = 0; stream < 1000; stream++)
        await throttled(async () => quotas.createWriteStream('p', 'US'), 'p in US');
      await scope.close();
    }
    expect(time.now() - startedAt).to.be.below(1.3 * 3_600_000);
    expect(warnings).to.have.length(1);
    expect(warnings[0]).to.include('p in US').and.include('maxOpenTables');
  });

  it("count a routed sink's tables toward the cap on connections, at the cost of no stream", async () => {
    const bigquery = await emulator();
    const tables = 140;
    await bigquery.createDataset('shop', { location: 'asia-east1' });
    for (const n of range(tables)) await bigquery.createTable(`shop.t${n}`, { schema: ID_SCHEMA });
    const table = ({ id }) => `shop.t${id % tables}`;
    const job = await attempt(bigQuerySink({ ...bigquery.connection, table, deliveryGuarantee: 'exactly-once' }));
    for (const round of range(2)) await job.write(idRows(tables, round * tables)).then(job.checkpoint);
    await eventually(() => bigquery.connections().appends <= 128);
    expect(bigquery.calls('CreateWriteStream')).to.have.length(tables);
    for (const n of range(tables)) expect(await idsIn(bigquery, `shop.t${n}`)).to.eql([n, n + tables]);
  });

  it('make a table wait for a connection while all are busy', async () => {
    const bigquery = await emulator();
    await bigquery.createDataset('shop', { location: 'asia-east1' });
    for (const n of range(130)) await bigquery.createTable(`shop.t${n}`, { schema: ID_SCHEMA });
    const table = ({ id }) => `shop.t${id}`;
    const job = await attempt(bigQuerySink({ ...bigquery.connection, table, deliveryGuarantee: 'exactly-once' }));
    const held = bigquery.faults.hangNext('AppendRows', { times: 130 });
    const committed = job.write(idRows(130)).then(job.checkpoint);
    await eventually(
      () => job.metrics.values().writeStreamsCreated === 130 && bigquery.calls('AppendRows').length >= 128,
    );
    expect(job.metrics.values().appendConnectionsOpened).to.equal(128);
    bigquery.faults.clear();
    held.release();
    await committed;
    for (const n of range(130)) expect(await idsIn(bigquery, `shop.t${n}`)).to.eql([n]);
  });
});
