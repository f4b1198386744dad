import assert from 'node:assert/strict';
import { createRequire } from 'node:module';
import { Observable } from 'rxjs';

const require = createRequire(import.meta.url);

for (const path of Object.keys(require('bqstream/package.json').exports).filter((path) => !path.endsWith('.json'))) {
  const name = `bqstream${path.slice(1)}`;
  const [imported, required] = [await import(name), require(name)];
  assert.deepEqual(Object.keys(imported).sort(), Object.keys(required).sort());
  for (const key of Object.keys(imported)) assert.equal(imported[key], required[key], key);
  console.log(name);
}

const { fromIterable, pipeline } = require('bqstream');
assert(pipeline(fromIterable([])).rows$ instanceof Observable);
