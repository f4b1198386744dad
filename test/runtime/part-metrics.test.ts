import { metrics } from '@opentelemetry/api';
import { MeterProvider, MetricReader } from '@opentelemetry/sdk-metrics';
import { expect } from 'chai';
import { prometheusText } from '../../src/cli/monitoring/prometheus.js';
import { pipeline } from '../../src/index.js';
import { pipelineOf } from '../../src/runtime/pipeline.js';
import { ledgerSink, numberSource } from '../support/ledger.js';
import { quick } from '../support/run-settings.js';

const ONE_CHECKPOINT = { checkpointIntervalMs: 60_000, name: 'nightly' };

/** Source, sink and dead letters all report, and the first two each reject a row. */
function ends() {
  const beforeBatch = (next, { metrics: own, reject }) => {
    own.count('calls', 1);
    own.gauge('sourceLagMs', next);
    if (next === 0) reject('?', 'not a number');
  };
  const reporting = {
    write: (rows, { metrics: own }) => own.adjust('held', rows.length),
    afterCommit: (_committables, { metrics: own }) => own.count('calls', 1),
  };
  const letters = ledgerSink({ fingerprint: 'letters' }, reporting).sink;
  const { sink } = ledgerSink(
    { fingerprint: 'a "ledger"', onBadRow: letters },
    { ...reporting, refuse: (row) => row === 7 && 'seven' },
  );
  return { source: numberSource({ beforeBatch }), sink };
}

/** Each point that OpenTelemetry's SDK collects, as `name attributes value`. */
async function exported(job) {
  const reader = new (class extends MetricReader {
    onForceFlush = async () => {};
    onShutdown = async () => {};
  })();
  metrics.setGlobalMeterProvider(new MeterProvider({ readers: [reader] }));
  try {
    await job.run(quick(ONE_CHECKPOINT));
    return (await reader.collect()).resourceMetrics.scopeMetrics[0].metrics.flatMap(({ descriptor, dataPoints }) =>
      dataPoints.map(
        ({ attributes, value }) =>
          `${descriptor.name} ${Object.entries(attributes).map((pair) => pair.join('='))} ${value}`,
      ),
    );
  } finally {
    metrics.disable();
  }
}

const samplesOf = (job) => prometheusText(job.metricReadings(), 'nightly').trim().split('\n');
const isOfPart = (line) => /bqstream[._]by/.test(line);
const isTime = (line) => /last_?checkpoint/i.test(line);

describe("a job's metrics", () => {
  it('keep their totals, each as one series with the label of the job alone', async () => {
    const { source, sink } = ends();
    const job = pipeline(source).to(sink);
    const points = await exported(job);
    const totals = {
      ...{ rowsRead: 101, rowsWritten: 99, rowsRejected: 2, checkpoints: 1, restarts: 0 },
      ...{ calls: 11, sourceLagMs: 90, held: 100, deadLetterHeld: 2, deadLetterCalls: 1 },
    };
    expect(Object.fromEntries(Object.entries(job.metrics()).filter(([name]) => !isTime(name)))).to.eql(totals);
    expect(points.filter((line) => !isOfPart(line) && !isTime(line))).to.have.members(
      Object.entries(totals).map(([name, value]) => `bqstream.${name} job=nightly ${value}`),
    );
    expect(samplesOf(job).filter((line) => !isOfPart(line) && !isTime(line) && !line.startsWith('#'))).to.have.members([
      'bqstream_rows_read_total{pipeline="nightly"} 101',
      'bqstream_rows_written_total{pipeline="nightly"} 99',
      'bqstream_rows_rejected_total{pipeline="nightly"} 2',
      'bqstream_checkpoints_total{pipeline="nightly"} 1',
      'bqstream_restarts_total{pipeline="nightly"} 0',
      'bqstream_calls_total{pipeline="nightly"} 11',
      'bqstream_source_lag_ms{pipeline="nightly"} 90',
      'bqstream_held{pipeline="nightly"} 100',
      'bqstream_dead_letter_held{pipeline="nightly"} 2',
      'bqstream_dead_letter_calls_total{pipeline="nightly"} 1',
    ]);
  });

  it('name the source, step or sink that reported them, beside the totals', async () => {
    const dropping = (unwanted, state = undefined) => ({
      name: 'drop',
      state,
      start: (context) => ({
        apply: ({ rows }, reject) => {
          context.metrics.count('calls', 1);
          return { rows: rows.filter((row) => row !== unwanted || reject(row, 'unwanted')) };
        },
        snapshot: state && (() => []),
      }),
    });
    const { source, sink } = ends();
    const job = pipelineOf(source, [dropping(1), dropping(2, { name: 'twos', initial: [] })]).to(sink);
    expect((await exported(job)).filter(isOfPart)).to.have.members([
      'bqstream.bySource.rowsRead job=nightly,source=numbers 101',
      'bqstream.bySource.rowsRejected job=nightly,source=numbers 1',
      'bqstream.bySource.calls job=nightly,source=numbers 10',
      'bqstream.bySource.sourceLagMs job=nightly,source=numbers 90',
      'bqstream.byStep.rowsRejected job=nightly,step=drop-1 1',
      'bqstream.byStep.rowsRejected job=nightly,step=twos 1',
      'bqstream.byStep.calls job=nightly,step=drop-1 10',
      'bqstream.byStep.calls job=nightly,step=twos 10',
      'bqstream.bySink.rowsWritten job=nightly,sink=a "ledger" 97',
      'bqstream.bySink.rowsRejected job=nightly,sink=a "ledger" 1',
      'bqstream.bySink.calls job=nightly,sink=a "ledger" 1',
      'bqstream.bySink.held job=nightly,sink=a "ledger" 98',
      'bqstream.bySink.deadLetterCalls job=nightly,sink=letters 1',
      'bqstream.bySink.deadLetterHeld job=nightly,sink=letters 4',
    ]);
    expect(job.metrics()).to.include({ rowsRejected: 4, calls: 31 });
    expect(samplesOf(job).filter((line) => /by_.*rejected/.test(line))).to.eql([
      '# TYPE bqstream_by_source_rows_rejected_total counter',
      'bqstream_by_source_rows_rejected_total{pipeline="nightly",source="numbers"} 1',
      '# TYPE bqstream_by_step_rows_rejected_total counter',
      'bqstream_by_step_rows_rejected_total{pipeline="nightly",step="drop-1"} 1',
      'bqstream_by_step_rows_rejected_total{pipeline="nightly",step="twos"} 1',
      '# TYPE bqstream_by_sink_rows_rejected_total counter',
      'bqstream_by_sink_rows_rejected_total{pipeline="nightly",sink="a \\"ledger\\""} 1',
    ]);
  });
});
