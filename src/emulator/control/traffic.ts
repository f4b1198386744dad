export const METHODS = [
  'CreateReadSession',
  'ReadRows',
  'SplitReadStream',
  'CreateWriteStream',
  'AppendRows',
  'GetWriteStream',
  'FinalizeWriteStream',
  'BatchCommitWriteStreams',
  'FlushRows',
  'datasets.insert',
  'datasets.get',
  'datasets.list',
  'datasets.patch',
  'datasets.update',
  'datasets.delete',
  'tables.insert',
  'tables.get',
  'tables.list',
  'tables.patch',
  'tables.update',
  'tables.delete',
  'tables.testIamPermissions',
  'rowAccessPolicies.insert',
  'rowAccessPolicies.list',
  'tabledata.list',
  'tabledata.insertAll',
  'jobs.insert',
  'jobs.get',
  'jobs.list',
  'jobs.cancel',
  'jobs.query',
  'jobs.getQueryResults',
  'jobs.run',
  'buckets.insert',
  'buckets.get',
  'buckets.delete',
  'objects.insert',
  'objects.get',
  'objects.list',
  'objects.delete',
] as const;

/**
 * A gRPC, REST or Cloud Storage method. `jobs.run` stands for the work of a job, after it was accepted.
 *
 * @example
 * ```ts
 * const methods: EmulatorMethod[] = ['AppendRows', 'tables.get', 'objects.insert'];
 * ```
 */
export type EmulatorMethod = (typeof METHODS)[number];

/**
 * One request that reached the emulator. Each message on an AppendRows connection is one.
 *
 * @example
 * ```ts
 * const streams = new Set(bigquery.calls('AppendRows').map((call) => call.resource));
 * ```
 */
export interface EmulatorCall {
  readonly method: EmulatorMethod;
  /** The table or stream name of a gRPC call, the decoded path of a REST call, or the id of a running job. */
  readonly resource: string;
  /** gRPC metadata or HTTP headers, with lower-case names. */
  readonly metadata: Readonly<Record<string, string>>;
  /**
   * The gRPC message or the JSON body with the query parameters, in camel case and with 64-bit numbers as
   * strings. An append has `offset`, `rowCount`, `bytes`, `traceId` and `connection` (a counter) instead.
   */
  readonly request: Readonly<Record<string, unknown>>;
  /** By the emulator's clock. */
  readonly timeMs: number;
}

/**
 * What clients hold open now.
 *
 * @example
 * ```ts
 * expect(bigquery.connections().appends).to.equal(0);
 * ```
 */
export interface EmulatorConnections {
  /** TCP connections to the gRPC port. */
  readonly grpc: number;
  /** TCP connections to the REST port. */
  readonly rest: number;
  /** AppendRows calls. */
  readonly appends: number;
  /** ReadRows calls. */
  readonly reads: number;
}

/** Remembers the latest calls, and no more, so that a long run stays flat in memory. */
export class CallLog {
  private calls: EmulatorCall[] = [];

  constructor(private readonly capacity: number) {}

  record(call: EmulatorCall): void {
    if (this.capacity === 0) return;
    if (this.calls.push(call) >= 2 * this.capacity) this.calls = this.calls.slice(-this.capacity);
  }

  list(method?: EmulatorMethod): EmulatorCall[] {
    return this.calls.slice(-this.capacity).filter((call) => method === undefined || call.method === method);
  }
}
