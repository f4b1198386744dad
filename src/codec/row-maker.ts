import type { Row } from '../core/field.js';
import { isInheritedName, setValue } from '../schema/values/record-keys.js';
import { locate } from '../schema/values/value-error.js';
import { generate, literal, numbered } from './generate.js';

/**
 * An empty array for a row's items. If those of a literal `[]` happen to outlive one collection, V8 puts all
 * later ones in its old generation, where they keep their items alive too, and a read takes twice as long.
 */
export function newList(...items: unknown[]): unknown[] {
  return items;
}

/** Makes a plain object with one value from each reader, in order. A `ValueError` gets the column's name. */
export function rowMaker<Input>(
  names: readonly string[],
  readers: readonly ((input: Input) => unknown)[],
): (input: Input) => Row {
  const assignments = names.map((name, index) => `at = ${index}; this[${literal(name)}] = read${index}(input);`);
  // A constructor is faster than a literal, and with Object's prototype its instances are plain objects.
  const generated = names.some(isInheritedName)
    ? undefined
    : generate<(input: Input) => Row>(
        { names, locate, ...numbered('read', readers) },
        `(() => {
          function Row(input) {
            let at = 0;
            try { ${assignments.join('\n')} } catch (error) { throw locate(error, names[at]); }
          }
          Row.prototype = Object.prototype;
          return (input) => new Row(input);
        })()`,
      );
  return (
    generated ??
    ((input) => {
      const row: Row = {};
      names.forEach((name, index) => {
        try {
          setValue(row, name, readers[index]?.(input));
        } catch (error) {
          throw locate(error, name);
        }
      });
      return row;
    })
  );
}
