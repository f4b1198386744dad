import { expect } from 'chai';
import fc from 'fast-check';
import { deepStrictEqual } from 'node:assert';
import { seal, unseal } from '../../src/checkpoints/envelope.js';
import { checkedCheckpoint } from '../../src/core/checkpoint-check.js';
import { fromStored, toStored } from '../../src/core/stored-json.js';
import { damaged, damages, fuzz, orRefusal } from '../support/fuzzing.js';
import { checkpoint } from '../support/store-contract.js';

const key = fc.oneof(
  fc.constantFrom('$', 'v', '__proto__', 'constructor', 'toJSON', '0'),
  fc.string({ unit: 'binary' }),
);
const states = fc.anything({
  key,
  values: [fc.string({ unit: 'binary' }), fc.constant('\ud800'), fc.double(), fc.boolean(), fc.constant(null)],
  withBigInt: true,
  withMap: true,
  withSet: true,
  withTypedArray: true,
  maxDepth: 3,
});
const owner = { id: 'a1', host: 'host', pid: 1, claimedAt: '2024-03-05T01:02:03Z' };
const contentsWith = (state) => ({ owner, checkpoint: { ...checkpoint(3), operators: [toStored(state)] } });
const KINDS = ['bigint', 'number', 'Timestamp', 'Date', 'Buffer', 'Map', 'Set', 'Object', 'Int8Array', 'BigInt64Array'];

describe('checkpoints under generated input', () => {
  fuzz(
    'give back any state as it was, or an error of ours when their bytes are damaged',
    { runs: 600 },
    fc.asyncProperty(states, damages(['"', ',', '{', '}', '[', ']', '0', 'null', ' ']), async (state, edits) => {
      const text = seal(contentsWith(state));
      deepStrictEqual(fromStored(unseal(text, 'here').checkpoint.operators[0]), state);
      const result = await orRefusal(() => unseal(damaged(Buffer.from(text), edits).toString(), 'here'));
      if (result.refused) expect(result.refused).to.be.oneOf(['CHECKPOINT_DAMAGED', 'CHECKPOINT_TOO_NEW']);
      else expect(result).to.deep.equal(JSON.parse(text).body);
    }),
  );

  const wrong = fc.oneof(
    fc.jsonValue({ maxDepth: 2 }),
    fc.record({ $: fc.constantFrom(...KINDS), v: fc.jsonValue({ maxDepth: 2 }) }, { requiredKeys: ['$'] }),
  );
  fuzz(
    'end in a value or an error of ours when a store without checksums changes a part',
    { runs: 600 },
    fc.asyncProperty(fc.constantFrom(...Object.keys(checkpoint(3))), wrong, async (part, value) => {
      const outcomes = [
        await orRefusal(() => checkedCheckpoint({ ...checkpoint(3), [part]: value }, 'here') && {}),
        await orRefusal(() => ({ value: fromStored(value) })),
      ];
      for (const { refused = 'none' } of outcomes)
        expect(refused).to.be.oneOf(['none', 'CHECKPOINT_DAMAGED', 'CHECKPOINT_TOO_NEW']);
    }),
  );
});
