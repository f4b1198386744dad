import { BqStreamError } from '../core/errors.js';
import type { Connector, SinkConnector, SourceConnector } from './connector.js';
import * as declared from './connectors/index.js';
import type { End } from './description.js';

export const CONNECTORS: readonly Connector[] = Object.values(declared).sort(
  (a, b) => Number(a.type > b.type) - Number(a.type < b.type),
);
export const SOURCES = CONNECTORS.filter((connector) => connector.role === 'source');
export const SINKS = CONNECTORS.filter((connector) => connector.role === 'sink');

function find<Found extends Connector>(connectors: readonly Found[], type: string): Found {
  const found = connectors.find((connector) => connector.type === type);
  if (found) return found;
  throw new BqStreamError('BAD_OPTIONS', `There is no connector of type ${JSON.stringify(type)}.`);
}

export function sourceConnector({ type }: Pick<End, 'type'>): SourceConnector {
  return find(SOURCES, type);
}

export function sinkConnector({ type }: Pick<End, 'type'>): SinkConnector {
  return find(SINKS, type);
}

export function filesRead(source: End): string[] {
  return sourceConnector(source).files?.(source.options) ?? [];
}

export function filesWritten(sink: End): string[] {
  return sinkConnector(sink).files?.(sink.options) ?? [];
}
