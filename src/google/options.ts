import { z } from 'zod';
import { isUint8Array } from '../core/built-ins.js';
import { tableNameProblem } from '../schema/table-name.js';
import { type CredentialsOptions, credentialsOptionsSchema } from './auth/credentials-options.js';

/**
 * Where the services are, for private endpoints or an emulator. A service that is left out cannot be used.
 *
 * @example
 * ```ts
 * const endpoints: Endpoints = { rest: 'http://127.0.0.1:9050', grpc: '127.0.0.1:9060' };
 * ```
 */
export interface Endpoints {
  /** BigQuery's REST API. */
  readonly rest?: string | undefined;
  /** The Storage Read and Write APIs, as `host:port`. */
  readonly grpc?: string | undefined;
  /** Cloud Storage. */
  readonly storage?: string | undefined;
  /** IAM Credentials, for impersonation. */
  readonly iam?: string | undefined;
  /** An `https://` address implies it. `ca` is PEM text. Without TLS no credential is looked up, read or sent. */
  readonly tls?: boolean | { readonly ca: string | Uint8Array } | undefined;
}

/**
 * How to reach Google. Every BigQuery source and sink takes these.
 *
 * @example
 * ```ts
 * const connection: ConnectionOptions = { projectId: 'shop', credentialsOptions: { credentialsPath: 'key.json' } };
 * ```
 */
export interface ConnectionOptions {
  /** The project of a table name that has none. Default: `GOOGLE_CLOUD_PROJECT`, or that of the credentials. */
  readonly projectId?: string | undefined;
  /** The dataset of a table name that has none. */
  readonly dataset?: string | undefined;
  /** The project that runs, and pays for, read sessions and jobs. Default `projectId`. */
  readonly parentProject?: string | undefined;
  /** The project whose API quota the calls use. */
  readonly quotaProjectId?: string | undefined;
  /** Private endpoints or an emulator. */
  readonly endpoints?: Endpoints | undefined;
  /** One kind of credential. Default: application default credentials. */
  readonly credentialsOptions?: CredentialsOptions | undefined;
  /** An HTTP proxy for gRPC and REST, as `host:port`. Default `HTTPS_PROXY`. */
  readonly proxyAddress?: string | undefined;
  readonly proxyUsername?: string | undefined;
  readonly proxyPassword?: string | undefined;
  /** How often a call is retried after a transient failure. Default 10. */
  readonly httpMaxRetry?: number | undefined;
  /** Milliseconds to wait for an HTTP connection; 0 for no limit. Default 60,000. */
  readonly httpConnectTimeout?: number | undefined;
  /** Milliseconds that an HTTP server may stay silent; 0 for no limit. Default 60,000. */
  readonly httpReadTimeout?: number | undefined;
  /** The deadline of a gRPC call that has one answer. Default 60,000. */
  readonly grpcTimeoutMs?: number | undefined;
  /** A fixed number of gRPC connections. Default: one for every 50 open calls. */
  readonly bqChannelPoolSize?: number | undefined;
  /** Names the application in the trace id of read sessions and write streams. */
  readonly traceApplicationName?: string | undefined;
  /** Names the job in the trace id. Default: the id in the job's checkpoints. */
  readonly traceJobId?: string | undefined;
}

export const projectIdOption = z
  .string()
  .refine((projectId) => tableNameProblem({ projectId }) === undefined, 'is not a project id');

export const datasetIdOption = z
  .string()
  .refine(
    (datasetId) => tableNameProblem({ datasetId }) === undefined,
    'may have only letters, digits and underscores',
  );

const address = z.string().min(1).optional();
const pem = z.custom<string | Uint8Array>(
  (value) => (typeof value === 'string' || isUint8Array(value)) && Buffer.from(value).includes('-----BEGIN'),
  'must be the PEM text of a certificate, not its path',
);
// Two of these and the product's name stay within the 256 characters of a trace id.
const tracePart = z.string().min(1).max(120).optional();

/** The shape to spread into the options of whatever calls Google. */
export const connectionOptions = {
  projectId: projectIdOption
    .optional()
    .describe(
      'The project of a table name that has none. Default: `GOOGLE_CLOUD_PROJECT`, or the project of the credentials.',
    ),
  dataset: datasetIdOption.optional().describe('The dataset of a table name that has none.'),
  parentProject: projectIdOption
    .optional()
    .describe('The project that runs, and pays for, read sessions and jobs. Default: `projectId`.'),
  quotaProjectId: projectIdOption.optional().describe('The project whose API quota the calls use.'),
  endpoints: z
    .strictObject({
      rest: address,
      grpc: address,
      storage: address,
      iam: address,
      tls: z.union([z.boolean(), z.strictObject({ ca: pem })]).optional(),
    })
    .optional()
    .describe('`{ rest, grpc, storage, iam, tls }`: private endpoints or an emulator.'),
  credentialsOptions: credentialsOptionsSchema
    .optional()
    .describe('One kind of credential. Default: application default credentials.'),
  proxyAddress: address.describe('An HTTP proxy for gRPC and REST, as `host:port`. Default: `HTTPS_PROXY`.'),
  proxyUsername: z.string().min(1).optional().describe('The user name for the proxy.'),
  proxyPassword: z.string().optional().describe('The password for the proxy.'),
  httpMaxRetry: z
    .int()
    .nonnegative()
    .default(10)
    .describe('How often a REST or gRPC call is retried after a transient failure.'),
  httpConnectTimeout: z
    .int()
    .nonnegative()
    .default(60_000)
    .describe('Milliseconds to wait for an HTTP connection; 0 for no limit.'),
  httpReadTimeout: z
    .int()
    .nonnegative()
    .default(60_000)
    .describe('Milliseconds that an HTTP server, or a source of tokens, may stay silent; 0 for no limit.'),
  grpcTimeoutMs: z.int().positive().default(60_000).describe('The deadline of a gRPC call that has one answer.'),
  bqChannelPoolSize: z
    .int()
    .positive()
    .optional()
    .describe('A fixed number of gRPC connections. Default: one for every 50 open calls.'),
  traceApplicationName: tracePart.describe('Names the application in the trace id of read sessions and write streams.'),
  traceJobId: tracePart.describe("Names the job in the trace id. Default: the id in the job's checkpoints."),
};

export const connectionOptionsSchema = z.strictObject(connectionOptions);

/** Connection options after checking, with their defaults. */
export type ConnectionSettings = z.output<typeof connectionOptionsSchema>;
