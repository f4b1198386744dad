import { BqStreamError } from '../../core/errors.js';
import { findColumn } from '../../schema/table-schema.js';
import { quoteIdentifier, quoteTimestamp, quoteTyped } from '../../sql/quote.js';
import { type DescribedTable, indirectKind } from '../described-table.js';
import type { PartitionSpan } from './partition-id.js';

/** What a table is partitioned by. */
export interface PartitionColumn {
  /** Undefined for ingestion time. */
  readonly name: string | undefined;
  readonly type: 'TIMESTAMP' | 'DATETIME' | 'DATE';
}

/** The partitions whose rows belong to no span of time, and so are never complete (P4). */
export const TIMELESS_PARTITIONS = ['__NULL__', '__UNPARTITIONED__'] as const;
export type TimelessPartition = (typeof TIMELESS_PARTITIONS)[number];

export const PARTITIONED_YEARS: PartitionSpan = { startMs: Date.UTC(1960, 0), endMs: Date.UTC(2160, 0) };

const ID_FORMATS = new Map<string | undefined, string>([
  ['HOUR', '%Y%m%d%H'],
  ['MONTH', '%Y%m'],
  ['YEAR', '%Y'],
]);

/** Throws `BAD_OPTIONS`, with the reason, for a table that cannot be followed. */
export function partitionColumnOf(table: DescribedTable): PartitionColumn {
  const refuse = (reason: string): never => {
    const way = 'Follow a table that is partitioned by time, or read this one once.';
    throw new BqStreamError('BAD_OPTIONS', `${table.label} cannot be followed: ${reason}. ${way}`);
  };
  const { timePartitioning, rangePartitioning, type: tableType } = table.resource;
  const kind = indirectKind(table);
  if (kind !== undefined) refuse(`${kind}s have no partitions that can be read`);
  if (tableType === 'SNAPSHOT') refuse('a snapshot never changes');
  if (rangePartitioning) refuse('it is partitioned by integer range, and nothing tells when a range is complete');
  if (!timePartitioning) return refuse('it is not partitioned');
  if (!timePartitioning.field) return { name: undefined, type: 'TIMESTAMP' };
  const { name, type } = findColumn(table.columns, timePartitioning.field) ?? {};
  if (type === 'TIMESTAMP' || type === 'DATETIME' || type === 'DATE') return { name, type };
  return refuse(`its partition column ${timePartitioning.field} is not a TIMESTAMP, DATETIME or DATE`);
}

function operandOf({ name }: Pick<PartitionColumn, 'name'>): string {
  return name === undefined ? '_PARTITIONTIME' : quoteIdentifier(name);
}

function literalOf({ type }: Pick<PartitionColumn, 'type'>, epochMs: number): string {
  const instant = new Date(epochMs);
  if (type === 'TIMESTAMP') return quoteTimestamp(instant);
  return quoteTyped(
    type,
    instant
      .toISOString()
      .replace('T', ' ')
      .slice(0, type === 'DATE' ? 10 : 19),
  );
}

/** Selects one partition, in the plain form that prunes the others and meets `requirePartitionFilter` (R6). */
export function spanCondition(column: PartitionColumn, { startMs, endMs }: PartitionSpan): string {
  return `${operandOf(column)} >= ${literalOf(column, startMs)} AND ${operandOf(column)} < ${literalOf(column, endMs)}`;
}

/** Selects the rows that stay in a timeless partition, and not those that only pass through it (P5). */
export function timelessCondition(column: PartitionColumn, partitionId: TimelessPartition): string {
  const operand = operandOf(column);
  if (partitionId === '__NULL__') return `${operand} IS NULL`;
  const { startMs, endMs } = PARTITIONED_YEARS;
  return `${operand} < ${literalOf(column, startMs)} OR ${operand} >= ${literalOf(column, endMs)}`;
}

/** An expression that gives the id of a row's partition. */
export function partitionIdExpression(column: PartitionColumn, { resource }: DescribedTable): string {
  const format = ID_FORMATS.get(resource.timePartitioning?.type) ?? '%Y%m%d';
  return `FORMAT_${column.type}('${format}', ${operandOf(column)})`;
}

/** A condition that every row meets and that `requirePartitionFilter` accepts. Undefined if the table demands none. */
export function everyPartitionCondition({ resource, columns }: DescribedTable): string | undefined {
  const { timePartitioning, rangePartitioning, requirePartitionFilter } = resource;
  if (!(requirePartitionFilter ?? timePartitioning?.requirePartitionFilter)) return undefined;
  const name = rangePartitioning?.field ?? (timePartitioning?.field || undefined);
  const type = name === undefined ? 'TIMESTAMP' : findColumn(columns, name)?.type;
  const operand = operandOf({ name });
  const split = type === 'TIMESTAMP' || type === 'DATETIME' || type === 'DATE' ? literalOf({ type }, 0) : '0';
  return `${operand} < ${split} OR ${operand} >= ${split} OR ${operand} IS NULL`;
}
