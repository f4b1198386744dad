import { DAY_MS } from '../control/clock.js';
import type { TableSettings } from '../storage/resources.js';

type Option = [name: string, type: string, literal: string];

/** A table's options as `INFORMATION_SCHEMA.TABLE_OPTIONS` lists them, each value as a literal. */
export function tableOptions(settings: TableSettings): Option[] {
  const quoted = (text: string): string => JSON.stringify(text);
  const option = <T>(name: string, type: string, value: T | undefined, literal: (value: T) => string): Option[] =>
    value == null || value === false ? [] : [[name, type, literal(value)]];
  const labels = Object.entries(settings.labels ?? {}).map((pair) => `STRUCT(${pair.map(quoted).join(', ')})`);
  return [
    option('description', 'STRING', settings.description, quoted),
    option('friendly_name', 'STRING', settings.friendlyName, quoted),
    option('labels', 'ARRAY<STRUCT<STRING, STRING>>', labels.join(', ') || undefined, (list) => `[${list}]`),
    option(
      'expiration_timestamp',
      'TIMESTAMP',
      settings.expirationTime,
      (ms) => `TIMESTAMP "${new Date(Number(ms)).toISOString()}"`,
    ),
    option('partition_expiration_days', 'FLOAT64', settings.timePartitioning?.expirationMs, (ms) =>
      String(Number(ms) / DAY_MS).replace(/^\d+$/, '$&.0'),
    ),
    option('require_partition_filter', 'BOOL', settings.requirePartitionFilter, String),
    option('kms_key_name', 'STRING', settings.encryptionConfiguration?.kmsKeyName, quoted),
    option('max_staleness', 'INTERVAL', settings.maxStaleness, (text) => `INTERVAL "${text}" YEAR TO SECOND`),
  ].flat();
}
