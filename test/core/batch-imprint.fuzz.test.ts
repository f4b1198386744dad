import { deepStrictEqual } from 'node:assert';
import { inspect } from 'node:util';
import fc from 'fast-check';
import { BatchImprint } from '../../src/core/batch-imprint.js';
import { fuzz } from '../support/fuzzing.js';

const value = fc.anything({
  withDate: true,
  withBigInt: true,
  withMap: true,
  maxDepth: 8,
  maxKeys: 3,
  key: fc.constantFrom('a', 'b', '1', 'd'),
});

const shown = (rows) => inspect(rows, { depth: null });

function objectsIn(given) {
  if (typeof given !== 'object' || given === null) return [];
  return [given, ...Object.values(given).flatMap(objectsIn)];
}

function change(object, pick) {
  if (object instanceof Date) object.setTime(pick);
  else if (object instanceof Map) object.set(pick, pick);
  else if (Array.isArray(object)) pick % 2 ? object.pop() : object.unshift({ pick });
  else if (pick % 3 === 0) delete object.a;
  else object[pick % 2 ? 'a' : 'e'] = [pick];
}

describe("a batch's imprint", () => {
  fuzz(
    'gives back what structuredClone had copied, whatever has changed since',
    { runs: 300 },
    fc.property(fc.array(value), fc.array(fc.nat()), (given, picks) => {
      const [rows, expected] = [structuredClone(given), structuredClone(given)];
      const imprint = new BatchImprint(rows);
      const objects = rows.flatMap(objectsIn);
      for (const pick of objects.length > 0 ? picks : []) change(objects[pick % objects.length], pick);
      deepStrictEqual(shown(imprint.recall(rows)), shown(expected));
    }),
  );
});
