/** Where connectors report their figures. Names are camelCase; all tasks of a job share them. */
export interface Metrics {
  /** Adds to a counter, which only grows. */
  count(name: string, amount: number): void;
  /** Sets a gauge. */
  gauge(name: string, value: number): void;
  /** Moves a gauge that several tasks share up or down. */
  adjust(name: string, change: number): void;
}

/** The source, a step or a sink of a job. */
export interface JobPart {
  readonly kind: 'source' | 'step' | 'sink';
  readonly name: string;
}

export interface MetricReading {
  readonly kind: 'counter' | 'gauge';
  /** The job's total. */
  value: number;
  /** What each part has reported, by its kind and then its name. */
  readonly parts?: Map<JobPart['kind'], Map<string, number>>;
}

/** A job's metrics. A figure counts in the total, and beside it for the part that reports it, if any. */
export class MetricRegistry implements Metrics {
  readonly readings = new Map<string, Required<MetricReading>>();

  count(name: string, amount: number, part?: JobPart): void {
    this.add(this.reading(name, 'counter'), amount, part);
  }

  gauge(name: string, value: number, part?: JobPart): void {
    const reading = this.reading(name, 'gauge');
    reading.value = value;
    if (part) this.sharesOf(reading, part).set(part.name, value);
  }

  adjust(name: string, change: number, part?: JobPart): void {
    this.add(this.reading(name, 'gauge'), change, part);
  }

  values(): Record<string, number> {
    return Object.fromEntries([...this.readings].map(([name, { value }]) => [name, value]));
  }

  private add(reading: Required<MetricReading>, amount: number, part: JobPart | undefined): void {
    reading.value += amount;
    if (part === undefined) return;
    const shares = this.sharesOf(reading, part);
    shares.set(part.name, (shares.get(part.name) ?? 0) + amount);
  }

  private sharesOf({ parts }: Required<MetricReading>, { kind }: JobPart): Map<string, number> {
    let shares = parts.get(kind);
    if (shares === undefined) parts.set(kind, (shares = new Map<string, number>()));
    return shares;
  }

  private reading(name: string, kind: MetricReading['kind']): Required<MetricReading> {
    let reading = this.readings.get(name);
    if (reading === undefined) {
      reading = { kind, value: 0, parts: new Map() };
      this.readings.set(name, reading);
    }
    return reading;
  }
}

const registries = new WeakMap<Metrics, MetricRegistry>();

/** A job's metrics, or another part's, as this part reports to them. Metrics that are not ours stay as they are. */
export function metricsOfPart(metrics: Metrics, part: JobPart): Metrics {
  const registry = metrics instanceof MetricRegistry ? metrics : registries.get(metrics);
  if (registry === undefined) return metrics;
  const own: Metrics = {
    count: (name, amount) => registry.count(name, amount, part),
    gauge: (name, value) => registry.gauge(name, value, part),
    adjust: (name, change) => registry.adjust(name, change, part),
  };
  registries.set(own, registry);
  return own;
}

export function contextOfPart<Context extends { readonly metrics: Metrics }>(context: Context, part: JobPart): Context {
  return { ...context, metrics: metricsOfPart(context.metrics, part) };
}
