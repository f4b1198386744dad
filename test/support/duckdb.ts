import { DuckDBInstance } from '@duckdb/node-api';

/** An in-memory DuckDB to use as an oracle. It downloads no extension. */
export async function openDuckDb(settings = {}) {
  const instance = await DuckDBInstance.create(':memory:', {
    autoinstall_known_extensions: 'false',
    autoload_known_extensions: 'false',
    threads: '1',
    ...settings,
  });
  const connection = await instance.connect();
  const close = () => {
    connection.closeSync();
    instance.closeSync();
  };
  return { connection, close };
}
