import { metrics } from '@opentelemetry/api';
import { MeterProvider, MetricReader } from '@opentelemetry/sdk-metrics';
import { expect } from 'chai';
import { lastValueFrom, toArray } from 'rxjs';
import { pipeline } from '../../src/index.js';
import { expectFailure } from '../support/failure.js';
import { failingAt, ledgerSink, numberSource } from '../support/ledger.js';
import { quick } from '../support/run-settings.js';

describe('watching a job', () => {
  it('reports splits, restarts and checkpoints, and completes with the run', async () => {
    const job = pipeline(numberSource()).to(ledgerSink({}, { write: failingAt(1) }).sink);
    const events = lastValueFrom(job.events$.pipe(toArray()));
    await job.run(quick({ checkpointIntervalMs: 60_000 }));
    expect((await events).map(({ type }) => type).join(' ')).to.equal(
      'started split-started restart started split-started split-finished checkpoint',
    );
    expect(job.metrics()).to.include({ rowsRead: 110, rowsWritten: 100, checkpoints: 1, restarts: 1 });
  });

  it('sends its metrics to the OpenTelemetry provider', async () => {
    const reader = new (class extends MetricReader {
      onForceFlush = async () => {};
      onShutdown = async () => {};
    })();
    metrics.setGlobalMeterProvider(new MeterProvider({ readers: [reader] }));
    try {
      await pipeline(numberSource())
        .to(ledgerSink().sink)
        .run(quick({ name: 'nightly' }));
      const all = (await reader.collect()).resourceMetrics.scopeMetrics[0].metrics;
      const [point] = all.find(({ descriptor }) => descriptor.name === 'bqstream.rowsWritten').dataPoints;
      expect(point).to.deep.include({ value: 100, attributes: { job: 'nightly' } });
    } finally {
      metrics.disable();
    }
  });

  it('suggests the option that a misspelt one means, and asks for checkpoints', async () => {
    const job = pipeline(numberSource()).to(ledgerSink().sink);
    const misspelt = await expectFailure(job.run(quick({ checkpointInterval: 5 })), 'BAD_OPTIONS');
    expect(misspelt.message).to.include('did you mean "checkpointIntervalMs"');
    expect((await expectFailure(job.run(), 'BAD_OPTIONS')).message).to.include('fileCheckpoints');
  });
});
