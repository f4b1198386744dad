import { z } from 'zod';
import { isDate, isUint8Array } from '../../core/built-ins.js';
import type { QueryParameter } from '../../google/rest/job-configuration.js';
import { columnTypeOf } from '../../schema/table-schema.js';

/** A value whose type is plain to see: STRING, BOOL, INT64 (a bigint or a whole number), FLOAT64, TIMESTAMP or BYTES. */
export type QueryScalar = string | boolean | bigint | number | Date | Uint8Array;

/**
 * The value of a named query parameter. Give `{ type, value }` for other types, for NULL and for an empty array.
 *
 * @example
 * ```ts
 * const parameters: Record<string, QueryParameterValue> = { ids: [1, 2], day: { type: 'DATE', value: '2024-03-05' } };
 * ```
 */
export type QueryParameterValue =
  | QueryScalar
  | readonly QueryScalar[]
  | { readonly type: string; readonly value: QueryScalar | readonly QueryScalar[] | null };

function typeOf(value: unknown): string | undefined {
  if (typeof value === 'string') return 'STRING';
  if (typeof value === 'boolean') return 'BOOL';
  if (typeof value === 'bigint' || Number.isSafeInteger(value)) return 'INT64';
  if (typeof value === 'number') return 'FLOAT64';
  if (isDate(value)) return Number.isNaN(value.getTime()) ? undefined : 'TIMESTAMP';
  return isUint8Array(value) ? 'BYTES' : undefined;
}

function textOf(value: QueryScalar): string {
  if (isDate(value)) return value.toISOString().replace('T', ' ').replace('Z', '+00:00');
  if (isUint8Array(value)) return Buffer.from(value).toString('base64');
  return String(value);
}

function commonType(items: readonly unknown[]): string | undefined {
  const types = new Set(items.map(typeOf));
  if (items.every((item) => typeof item === 'number') && types.size === 2) return 'FLOAT64';
  return types.size === 1 ? [...types][0] : undefined;
}

/** Undefined if the value has no BigQuery type. */
function toParameter(name: string, given: unknown): QueryParameter | undefined {
  const isTyped = typeof given === 'object' && given !== null && 'type' in given && 'value' in given;
  const value = isTyped ? given.value : given;
  const items: readonly unknown[] = Array.isArray(value) ? value : value === null ? [] : [value];
  const type = isTyped ? columnTypeOf(String(given.type)) : commonType(items);
  if (type === undefined || type === 'RECORD' || type === 'RANGE' || !items.every(typeOf)) return undefined;
  const values = items.map((item) => ({ value: textOf(item as QueryScalar) }));
  return Array.isArray(value)
    ? { name, parameterType: { type: 'ARRAY', arrayType: { type } }, parameterValue: { arrayValues: values } }
    : { name, parameterType: { type }, parameterValue: values[0] ?? {} };
}

/** Turns the user's values into REST's parameters, sorted by name. They never become SQL text. */
export const queryParametersOption = z.record(z.string(), z.unknown()).transform((parameters, context) =>
  Object.keys(parameters)
    .sort()
    .flatMap((name) => {
      const parameter = toParameter(name, parameters[name]);
      const message = /^[A-Za-z_]\w*$/.test(name)
        ? parameter
          ? undefined
          : "has no clear type; give it as { type: 'DATE', value: '2024-03-05' }"
        : 'is no parameter name; leave out the @';
      if (message !== undefined) context.addIssue({ code: 'custom', path: [name], message });
      return parameter ?? [];
    }),
);
