import { isIPv6 } from 'node:net';
import { parseOptions } from '../core/options.js';
import { directData } from './direct-data.js';
import { openDataDirectory } from './disk/data-directory.js';
import type { Emulator } from './emulator-types.js';
import { grpcListener } from './grpc/server.js';
import { makeCertificate } from './network/certificate.js';
import { emulatorOptions, type EmulatorOptions, type Settings } from './options.js';
import { restListener } from './rest/server.js';
import { Service } from './service.js';
import { inMemory, Store } from './storage/store.js';

/** The name by which a client on this machine reaches the emulator. */
function clientHostOf({ host, tls }: Settings): string {
  const address = host === '0.0.0.0' || host === '::' ? '127.0.0.1' : host;
  // TLS has no server name for a bare address, and Node warns of one.
  if (tls && address === '127.0.0.1') return 'localhost';
  return isIPv6(address) ? `[${address}]` : address;
}

/**
 * Starts a local BigQuery that speaks the real gRPC and REST protocols, on free loopback ports
 * unless told otherwise. Close it when you are done.
 *
 * @example
 * ```ts
 * const bigquery = await startEmulator();
 * await bigquery.createTable('shop.orders', { schema: [{ name: 'id', type: 'INT64' }] });
 * await pipeline(fromIterable([{ id: 1 }]))
 *   .to(bigQuerySink({ ...bigquery.connection, table: 'shop.orders', deliveryGuarantee: 'at-least-once' }))
 *   .run();
 * console.log(await bigquery.rows('shop.orders'));
 * await bigquery.close();
 * ```
 */
export async function startEmulator(options: EmulatorOptions = {}): Promise<Emulator> {
  const settings = parseOptions(emulatorOptions, options, 'startEmulator');
  const certificate = settings.tls ? makeCertificate(settings.host) : undefined;
  const store = new Store(settings.dataDir === undefined ? inMemory() : openDataDirectory(settings.dataDir));
  const backend = new Service(settings, store, () => [rest, grpc].forEach((listener) => listener.drop()));
  const [rest, grpc] = [restListener(backend, certificate), grpcListener(backend, certificate)];
  let closed: Promise<void> | undefined;
  const close = (): Promise<void> => (closed ??= Promise.all([rest.close(), grpc.close()]).then(() => backend.close()));

  let restAddress, grpcAddress;
  try {
    restAddress = `${certificate ? 'https' : 'http'}://${clientHostOf(settings)}:${await rest.listen(settings.host, settings.port)}`;
    grpcAddress = `${clientHostOf(settings)}:${await grpc.listen(settings.host, settings.grpcPort)}`;
  } catch (error) {
    await close();
    throw error;
  }

  const { projectId } = settings;
  const { answers, clock, faults, access, data, catalog } = backend;
  return {
    ...directData(backend),
    connection: {
      projectId,
      endpoints: {
        rest: restAddress,
        grpc: grpcAddress,
        storage: restAddress,
        ...(certificate && { tls: { ca: certificate.cert } }),
      },
    },
    env: {
      BIGQUERY_EMULATOR_HOST: restAddress,
      BIGQUERY_STORAGE_EMULATOR_HOST: certificate ? `https://${grpcAddress}` : grpcAddress,
      STORAGE_EMULATOR_HOST: restAddress,
      GOOGLE_CLOUD_PROJECT: projectId,
    },
    answers,
    clock,
    faults,
    permissions: access,
    streamingBuffer: {
      hold: () => void (data.holding = true),
      release() {
        data.holding = false;
        store.transaction(() => catalog.tables().forEach((table) => data.emptyBuffer(table)));
      },
    },
    calls: (method) => backend.log.list(method),
    connections: () => ({
      grpc: grpc.connections,
      rest: rest.connections,
      appends: backend.appendCalls.size,
      reads: backend.readCalls,
    }),
    close,
  };
}
