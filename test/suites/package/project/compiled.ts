// To be compiled as CommonJS.
import { bigQuerySink, fromIterable, memoryCheckpoints, pipeline } from 'bqstream';
import { startEmulator } from 'bqstream/emulator';

async function main(): Promise<void> {
  const bigquery = await startEmulator();
  await bigquery.createTable('shop.ids', { schema: [{ name: 'id', type: 'INT64' }] });
  await pipeline(fromIterable([{ id: 1 }, { id: 2 }]))
    .to(bigQuerySink({ ...bigquery.connection, table: 'shop.ids', deliveryGuarantee: 'at-least-once' }))
    .run({ checkpoints: memoryCheckpoints() });
  console.log((await bigquery.rows<{ id: bigint }>('shop.ids')).map(({ id }) => id).join());
  await bigquery.close();
}

// @ts-expect-error There is no such guarantee.
export const wrong = () => bigQuerySink({ table: 'shop.ids', deliveryGuarantee: 'twice' });

void main();
