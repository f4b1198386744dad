import { isObjectPrototype } from '../../core/built-ins.js';

/** The classes in which Google's client gives one value, as the text in `value`. */
const GOOGLE_VALUE = /^(?:BigQuery(?:Date|Datetime|Time|Timestamp|Int)|Geography)$/;

function hasPrimitiveJson(value: object): boolean {
  if (!('toJSON' in value) || typeof value.toJSON !== 'function') return false;
  try {
    return typeof (value as { toJSON(): unknown }).toJSON() !== 'object';
  } catch {
    return false;
  }
}

/**
 * The name of the value's class, if it is a library's way to hold one value, such as an ObjectId, a Luxon time or a
 * decimal. The keys of such an object are its internals, not the fields of a record.
 */
export function valueClassOf(value: unknown): string | undefined {
  if (Object.prototype.toString.call(value) !== '[object Object]') return undefined;
  const object = value as { readonly constructor?: { readonly name?: string } };
  const prototype: unknown = Object.getPrototypeOf(object);
  if (prototype === null || isObjectPrototype(prototype)) return undefined;
  const name = object.constructor?.name ?? '';
  const isValue =
    '_bsontype' in object ||
    '__isLong__' in object ||
    Symbol.toPrimitive in object ||
    ('value' in object && GOOGLE_VALUE.test(name)) ||
    hasPrimitiveJson(object);
  return isValue ? name || 'object' : undefined;
}
