// A broker answers a client with the wrong security settings by closing the connection, as it does when it
// shuts down. These checks tell the two apart, and accuse the settings only on the broker's own word.
import type { Socket } from 'node:net';
import { type ConnectionOptions, createSecureContext } from 'node:tls';
import { BqStreamError, messageOf, systemCodeOf } from '../../../../core/errors.js';
import { isPem } from '../../../../core/pem.js';
import { tlsAdvice, tlsReason } from '../../../../core/tls-failure.js';
import { TLS_REMEDIES } from '../failures.js';
import type { Cluster, Endpoint } from './cluster.js';
import { WireReader } from './wire/wire-reader.js';

/** Each has a size, an API's key and version, the correlation id 7 and no client id. Neither needs a login. */
const API_VERSIONS = Buffer.from('0000000a' + '00120000' + '00000007' + 'ffff', 'hex');
const SASL_HANDSHAKE_FOR_NO_MECHANISM = Buffer.from('0000000c' + '00110001' + '00000007' + 'ffff' + '0000', 'hex');
const CORRELATION_ID = 7;
const LONGEST_ANSWER_BYTES = 65_536;
const UNSUPPORTED_MECHANISM = 33;
const MOST_SEEDS = 5;
const PROBE_TIMEOUT_MS = 3000;

/** `wasOpen` is true if the connection, with any TLS handshake, was made. */
type Outcome = { readonly answer: WireReader } | { readonly error: unknown; readonly wasOpen: boolean };

/** Sends one request on a connection of its own, made as the client makes them. */
function probe({ host, port, socketFactory }: Endpoint, ssl: Endpoint['ssl'], request: Buffer): Promise<Outcome> {
  let socket: Socket | undefined;
  let timer: NodeJS.Timeout | undefined;
  return new Promise<Outcome>((resolve) => {
    let wasOpen = false;
    let received = Buffer.alloc(0);
    const fail = (error: unknown): void => resolve({ error, wasOpen });
    const onConnect = (): void => {
      wasOpen = true;
      socket?.write(request);
    };
    const onData = (chunk: Buffer): void => {
      received = Buffer.concat([received, chunk]);
      if (received.length < 8) return;
      const size = received.readUInt32BE(0);
      if (received.readInt32BE(4) !== CORRELATION_ID || size > LONGEST_ANSWER_BYTES) fail(new Error('not Kafka'));
      else if (received.length >= 4 + size) resolve({ answer: new WireReader(received.subarray(8)) });
    };
    timer = setTimeout(() => fail(Object.assign(new Error('no answer'), { code: 'ETIMEDOUT' })), PROBE_TIMEOUT_MS);
    try {
      socket = socketFactory({ host, port, ssl, onConnect });
      socket.on('data', onData).on('error', fail).on('close', fail);
    } catch (error) {
      fail(error);
    }
  }).finally(() => {
    clearTimeout(timer);
    socket?.destroy();
  });
}

/** What is wrong with the `ssl` of a client that the user made. Node ignores a `ca` that is not PEM. */
function faultInOptions(ssl: ConnectionOptions): string | undefined {
  for (const part of ['ca', 'cert', 'key'] as const) {
    const isOther = (item: unknown): boolean => (typeof item === 'string' || Buffer.isBuffer(item)) && !isPem(item);
    if ([ssl[part] || []].flat().some(isOther))
      return `ssl.${part} is not PEM text. kafkajs takes the content of a PEM file: not a path, and not a JKS store.`;
  }
  try {
    createSecureContext(ssl);
    return undefined;
  } catch (error) {
    return `the ssl settings cannot be used: ${messageOf(error)}. An encrypted key needs the right ssl.passphrase.`;
  }
}

async function faultInTls(
  endpoint: Endpoint,
  { error, wasOpen }: Exclude<Outcome, { answer: unknown }>,
): Promise<string | undefined> {
  const { ssl } = endpoint;
  const advice = tlsAdvice(error, TLS_REMEDIES);
  const isRefused = advice !== undefined || /^ERR_/.test(systemCodeOf(error) ?? '');
  const inOptions = isRefused && ssl && ssl !== true ? faultInOptions(ssl) : undefined;
  if (inOptions !== undefined) return inOptions;
  if (advice !== undefined) return `${tlsReason(error)}. ${advice}`;
  // A listener of the other kind drops a TLS handshake, or the first request of a client without TLS.
  if (ssl ? wasOpen || systemCodeOf(error) !== 'ECONNRESET' : !wasOpen) return undefined;
  // The request holds nothing private, and the answer is not used, so the certificate need not be checked.
  const other = await probe(endpoint, ssl ? null : { rejectUnauthorized: false }, API_VERSIONS);
  if (ssl) return 'answer' in other ? `it does not use TLS on this port. ${TLS_REMEDIES.noTls}.` : undefined;
  const usesTls = 'answer' in other || /^ERR_SSL_.*ALERT/.test(systemCodeOf(other.error) ?? '');
  return usesTls ? "it needs TLS. Set ssl (in SQL, 'properties.security.protocol' = 'SSL' or 'SASL_SSL')." : undefined;
}

function refusal({ host, port }: Endpoint, fault: string): BqStreamError {
  return new BqStreamError('UNAUTHENTICATED', `Could not connect to Kafka at ${host}:${port}: ${fault}`);
}

/** The brokers that the client asks first. */
async function* seedsOf(cluster: Cluster): AsyncGenerator<Endpoint> {
  const seen = new Set<string>();
  while (seen.size < MOST_SEEDS) {
    const seed = await cluster.connectionPoolBuilder.build();
    if (seen.has(`${seed.host}:${seed.port}`)) return;
    seen.add(`${seed.host}:${seed.port}`);
    yield seed;
  }
}

/** Throws if no broker answers, and the client's TLS settings are why. */
export async function checkTls(cluster: Cluster): Promise<void> {
  let found: BqStreamError | undefined;
  for await (const seed of seedsOf(cluster)) {
    const outcome = await probe(seed, seed.ssl, API_VERSIONS);
    if ('answer' in outcome) return;
    const fault = await faultInTls(seed, outcome);
    if (fault !== undefined) found ??= refusal(seed, fault);
  }
  if (found) throw found;
}

/** Throws if the brokers want a login that the client does not have. They log this as a failed one. */
export async function checkSasl(cluster: Cluster): Promise<void> {
  for await (const seed of seedsOf(cluster)) {
    if (seed.sasl) return;
    const outcome = await probe(seed, seed.ssl, SASL_HANDSHAKE_FOR_NO_MECHANISM);
    if (!('answer' in outcome)) continue;
    const { answer } = outcome;
    const mechanisms = answer.int16() === UNSUPPORTED_MECHANISM ? answer.array(() => answer.string()) : [];
    if (mechanisms.length === 0) return;
    const protocol = seed.ssl ? 'SASL_SSL' : 'SASL_PLAINTEXT';
    const wayOut = `Set sasl (in SQL, 'properties.security.protocol' = '${protocol}')`;
    throw refusal(seed, `it needs a SASL login, by ${mechanisms.join(' or ')}. ${wayOut}.`);
  }
}
