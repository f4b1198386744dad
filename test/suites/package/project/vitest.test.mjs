import * as bqstream from 'bqstream';
import { startEmulator } from 'bqstream/emulator';
import { afterAll, expect, test } from 'vitest';
import uses from './uses.cjs';

const bigquery = await startEmulator();
await bigquery.createDataset('shop');
await bigquery.createBucket('staging');
afterAll(() => bigquery.close());

for (const [name, use] of Object.entries(uses)) test(name, () => use(bqstream, bigquery.connection), 60_000);

test('runs SQL', async () => expect(await bigquery.query('SELECT 1 AS n')).toStrictEqual([{ n: 1n }]), 60_000);
