import { Timestamp } from '../../src/index.js';

/** One of each kind of value that a checkpoint keeps. */
export const EVERY_VALUE = {
  integers: [9007199254740993n, -(2n ** 63n), 2n ** 63n - 1n],
  floats: [1.5, NaN, Infinity, -Infinity, -0],
  at: Timestamp.fromMicros(-62135596799999999n),
  date: new Date(86_400_000),
  bytes: Buffer.from([0, 255]),
  vector: new Float32Array([0.5, NaN]),
  range: { start: '2024-03-05', end: null },
  map: new Map([[1n, new Set(['a', undefined])]]),
  lookalike: { $: 'bigint', v: '1' },
};
