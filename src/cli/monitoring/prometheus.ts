import type { MetricReading } from '../../core/metrics.js';

function metricName(name: string): string {
  const words = name.replace(/BigQuery/g, 'Bigquery').replace(/([a-z\d])([A-Z])/g, '$1_$2');
  return `bqstream_${words.replace(/\W/g, '_').toLowerCase()}`;
}

function labelValue(text: string): string {
  return text.replace(/[\\"]/g, '\\$&').replaceAll('\n', '\\n');
}

function sampleValue(value: number): string {
  return Number.isFinite(value) || Number.isNaN(value) ? String(value) : `${value > 0 ? '+' : '-'}Inf`;
}

/**
 * A job's metrics in the Prometheus text format, version 0.0.4. The parts' figures are families of their
 * own: a further label on a total would count it twice in a sum, or stop it from matching another.
 */
export function prometheusText(readings: ReadonlyMap<string, Readonly<MetricReading>>, pipeline: string): string {
  // A name that appeared twice would make Prometheus drop the whole page.
  const families = new Map<string, string>();
  function add(name: string, kind: MetricReading['kind'], samples: [labels: string, value: number][]): void {
    const family = metricName(name) + (kind === 'counter' ? '_total' : '');
    const lines = samples.map(
      ([labels, value]) => `${family}{pipeline="${labelValue(pipeline)}"${labels}} ${sampleValue(value)}\n`,
    );
    families.set(family, `# TYPE ${family} ${kind}\n${lines.join('')}`);
  }
  for (const [name, { kind, parts = [] }] of readings) {
    for (const [label, shares] of parts) {
      add(
        `by_${label}_${name}`,
        kind,
        [...shares].map(([part, value]) => [`,${label}="${labelValue(part)}"`, value]),
      );
    }
  }
  for (const [name, { kind, value }] of readings) add(name, kind, [['', value]]);
  return [...families.values()].join('');
}
