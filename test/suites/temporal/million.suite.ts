import { expect } from 'chai';
import { silentLogger } from '../../../src/core/logger.js';
import { startEmulator } from '../../../src/emulator/index.js';
import { runOnTemporal } from '../../../src/temporal/index.js';
import { range } from '../../support/sequences.js';
import { expectEachOnce, Fleet, ROW_COUNT, ROW_SCHEMA, rowFor } from '../../support/fleet.js';
import { copyJob } from './copy-job.js';
import { useServer } from '../../support/temporal/server.js';

const STREAMS = 32;

describe('three Temporal workers', () => {
  const server = useServer();
  let bigquery;
  let fleet;
  after(async () => {
    fleet?.killAll();
    await bigquery?.close();
  });

  it(`land each of ${ROW_COUNT} rows once while they join, are killed and are frozen, and the server restarts`, async function () {
    this.timeout(900_000);
    bigquery = await startEmulator({
      rowsPerStream: ROW_COUNT / STREAMS,
      rowsPerResponse: Math.ceil(ROW_COUNT / 2000),
    });
    for (const table of ['shop.source', 'shop.target']) await bigquery.createTable(table, { schema: ROW_SCHEMA });
    await bigquery.insert('shop.source', range(ROW_COUNT).map(rowFor));
    const [name, { address }, { connection }] = ['million', server, bigquery];
    fleet = new Fleet(new URL('worker.js', import.meta.url), { address, name, connection });

    let committed = 0;
    let failure;
    const running = runOnTemporal(copyJob(connection), {
      name,
      address,
      parallelism: 6,
      checkpointIntervalMs: 3000,
      heartbeatTimeoutMs: 4000,
      maxHistoryEvents: 300,
      // Within the bounds for exactly-once, with room for the timeouts of a loaded machine.
      restartStrategy: { type: 'failure-rate', maxFailuresPerInterval: 60, failureRateIntervalMs: 3_600_000 },
      logger: silentLogger,
      onProgress: ({ rowsWritten }) => (committed = rowsWritten),
    });
    running.catch((error) => (failure = error));
    const until = (check) => fleet.until(() => (failure ? Promise.reject(failure) : check()));
    const progress = (before = committed) => until(() => committed > before);
    const describe = () => server.client.workflow.getHandle(name).describe();
    const oldest = () => [...fleet.members][0];

    fleet.add();
    await progress();
    const firstExecution = (await describe()).runId;
    fleet.add();
    fleet.add();

    for (const step of ['writing', 'before the flush', 'after the flush']) {
      await fleet.ambush(oldest(), step, 'SIGKILL');
      fleet.add();
    }

    for (const step of ['prepared', 'before the flush']) {
      const frozen = oldest();
      await fleet.ambush(frozen, step, 'SIGSTOP');
      const holdsActivities = async () =>
        (await describe()).raw.pendingActivities.some(({ lastWorkerIdentity }) =>
          lastWorkerIdentity?.startsWith(`${frozen.pid}@`),
        );
      await until(async () => !(await holdsActivities()));
      await progress();
      frozen.kill('SIGCONT');
    }

    await until(async () => (await describe()).runId !== firstExecution);
    await server.restart();
    await progress();
    expect(committed).to.be.below(ROW_COUNT);
    await until(() => [...fleet.members].every((worker) => worker.ready));
    for (const worker of fleet.members) worker.send({ hurry: true });

    const result = await running;
    expect(result).to.include({ status: 'finished', rowsRead: ROW_COUNT, rowsWritten: ROW_COUNT });
    expect(result.restarts).to.be.at.least(3);
    await fleet.drain();
    expect(new Set(bigquery.calls('ReadRows').map(({ resource }) => resource)).size).to.equal(STREAMS);
    expectEachOnce(await bigquery.rows('shop.target'));
  });
});
