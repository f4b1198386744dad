import { isKnownLogicalType } from '../avro/avro-shape.js';
import type { RawColumn } from '../row-file/stored-file.js';

/** Debezium marks its counts of days and microseconds with a name of its own, in place of a logical type. */
const DEBEZIUM_TIME = /^io\.debezium\.time\./;

/** The fields of a valid Avro schema whose logical type is not applied. */
export function rawColumnsOf(node: unknown, path = ''): RawColumn[] {
  if (Array.isArray(node)) return node.flatMap((branch) => rawColumnsOf(branch, path));
  if (typeof node !== 'object' || node === null) return [];
  const { type, logicalType, 'connect.name': connectName, fields, items, values } = node as Record<string, unknown>;
  if (typeof logicalType === 'string') {
    // Text shows its meaning by itself.
    const isKept = type === 'string' || isKnownLogicalType(logicalType, type);
    if (!isKept && typeof type === 'string' && !['record', 'array', 'map'].includes(type))
      return [{ path, meaning: `of the type ${logicalType}` }];
  } else if (typeof connectName === 'string' && type !== 'string' && DEBEZIUM_TIME.test(connectName)) {
    return [{ path, meaning: `of the type ${connectName}` }];
  }
  if (type !== 'record' || !Array.isArray(fields)) return rawColumnsOf(items ?? values ?? type, path);
  return (fields as { name: string; type: unknown }[]).flatMap((field) =>
    rawColumnsOf(field.type, path === '' ? field.name : `${path}.${field.name}`),
  );
}
