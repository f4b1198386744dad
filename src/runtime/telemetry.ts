import { type Attributes, type Counter, type Gauge, metrics as openTelemetry } from '@opentelemetry/api';
import { type JobPart, MetricRegistry } from '../core/metrics.js';

/** A part's figure has a name of its own, so that a query for the total neither changes nor counts it twice. */
const PREFIXES = { source: 'bqstream.bySource.', step: 'bqstream.byStep.', sink: 'bqstream.bySink.' } as const;

/** The instruments that share a prefix and attributes. Each is made once, since figures come with every batch. */
class Instruments {
  private readonly meter = openTelemetry.getMeter('bqstream');
  private readonly counters = new Map<string, Counter>();
  private readonly gauges = new Map<string, Gauge>();

  constructor(
    private readonly prefix: string,
    private readonly attributes: Attributes,
  ) {}

  add(name: string, amount: number): void {
    let counter = this.counters.get(name);
    if (counter === undefined) this.counters.set(name, (counter = this.meter.createCounter(this.prefix + name)));
    counter.add(amount, this.attributes);
  }

  record(name: string, value: number): void {
    let gauge = this.gauges.get(name);
    if (gauge === undefined) this.gauges.set(name, (gauge = this.meter.createGauge(this.prefix + name)));
    gauge.record(value, this.attributes);
  }
}

/** A run's metrics, which also go to the program's OpenTelemetry meter provider if it has one. */
export class ExportedMetrics extends MetricRegistry {
  private readonly totals: Instruments;
  private readonly parts: Record<JobPart['kind'], Map<string, Instruments>> = {
    source: new Map(),
    step: new Map(),
    sink: new Map(),
  };

  constructor(private readonly job: string) {
    super();
    this.totals = new Instruments('bqstream.', { job });
  }

  override count(name: string, amount: number, part?: JobPart): void {
    super.count(name, amount, part);
    this.totals.add(name, amount);
    if (part) this.instrumentsOf(part).add(name, amount);
  }

  override gauge(name: string, value: number, part?: JobPart): void {
    super.gauge(name, value, part);
    this.record(name, part);
  }

  override adjust(name: string, change: number, part?: JobPart): void {
    super.adjust(name, change, part);
    this.record(name, part);
  }

  private record(name: string, part: JobPart | undefined): void {
    const { value, parts } = this.readings.get(name)!;
    this.totals.record(name, value);
    if (part) this.instrumentsOf(part).record(name, parts.get(part.kind)!.get(part.name)!);
  }

  private instrumentsOf({ kind, name }: JobPart): Instruments {
    let own = this.parts[kind].get(name);
    if (own === undefined) {
      own = new Instruments(PREFIXES[kind], { job: this.job, [kind]: name });
      this.parts[kind].set(name, own);
    }
    return own;
  }
}
