// To be bundled. Its argument is an emulator's connection.
import * as bqstream from 'bqstream';
import { startEmulator } from 'bqstream/emulator';
import { kafkaSource } from 'bqstream/kafka';
import { postgresCheckpoints } from 'bqstream/postgres';
import { runOnTemporal } from 'bqstream/temporal';
import uses from './uses.cjs';

export const others = [startEmulator, kafkaSource, postgresCheckpoints, runOnTemporal];

async function main() {
  const connection = JSON.parse(process.argv[2]);
  for (const use of Object.values(uses)) await use(bqstream, connection);
  try {
    const tables = bqstream.tableEnvironment(connection);
    for await (const row of await tables.executeSql('SELECT 1 + 1 AS n')) console.log(row.n);
  } catch (error) {
    console.log(error.message);
  }
}

void main();
