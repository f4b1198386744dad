import { type Attributes, type Counter, type Gauge, metrics as openTelemetry } from '@opentelemetry/api';
import { type JobPart, MetricRegistry } from '../core/metrics.js';

/** A part's figure has a name of its own, so that a query for the total neither changes nor counts it twice. */
const PREFIXES = { source: 'bySource', step: 'byStep', sink: 'bySink' } as const;

function instrument<I>(known: Map<string, I>, name: string, create: (fullName: string) => I): I {
  let found = known.get(name);
  if (found === undefined) known.set(name, (found = create(`bqstream.${name}`)));
  return found;
}

/** A run's metrics, which also go to the program's OpenTelemetry meter provider if it has one. */
export class ExportedMetrics extends MetricRegistry {
  private readonly meter = openTelemetry.getMeter('bqstream');
  private readonly counters = new Map<string, Counter>();
  private readonly gauges = new Map<string, Gauge>();
  private readonly attributes: { job: string };

  constructor(jobName: string) {
    super();
    this.attributes = { job: jobName };
  }

  override count(name: string, amount: number, part?: JobPart): void {
    super.count(name, amount, part);
    this.counterFor(name).add(amount, this.attributes);
    if (part) this.counterFor(`${PREFIXES[part.kind]}.${name}`).add(amount, this.attributesOf(part));
  }

  override gauge(name: string, value: number, part?: JobPart): void {
    super.gauge(name, value, part);
    this.recordGauge(name, part);
  }

  override adjust(name: string, change: number, part?: JobPart): void {
    super.adjust(name, change, part);
    this.recordGauge(name, part);
  }

  private recordGauge(name: string, part: JobPart | undefined): void {
    const { value, parts } = this.readings.get(name)!;
    this.gaugeFor(name).record(value, this.attributes);
    if (part === undefined) return;
    const share = parts.get(part.kind)!.get(part.name)!;
    this.gaugeFor(`${PREFIXES[part.kind]}.${name}`).record(share, this.attributesOf(part));
  }

  private counterFor(name: string): Counter {
    return instrument(this.counters, name, (fullName) => this.meter.createCounter(fullName));
  }

  private gaugeFor(name: string): Gauge {
    return instrument(this.gauges, name, (fullName) => this.meter.createGauge(fullName));
  }

  private attributesOf({ kind, name }: JobPart): Attributes {
    return { ...this.attributes, [kind]: name };
  }
}
