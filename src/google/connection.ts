import type { Resource, TaskContext } from '../core/context.js';
import { BqStreamError } from '../core/errors.js';
import { formatTableName, parsePartialTableName, parseTableName } from '../schema/table-name.js';
import type { PartialTableName, TableName } from '../schema/table-name.js';
import { type Environment, resolveEndpoints } from './endpoints.js';
import { GrpcClient } from './grpc/grpc-client.js';
import { proxyRule } from './network/proxy.js';
import type { ConnectionSettings } from './options.js';
import { Datasets } from './rest/datasets.js';
import { Jobs } from './rest/jobs.js';
import { RestClient } from './rest/rest-client.js';
import { Tables } from './rest/tables.js';
import type { Route } from './route.js';
import { Objects } from './storage/objects.js';
import { Transport } from './transport.js';

/** Google's services as one task sees them. Every call retries passing failures, and ends with the task's signal. */
export class Google {
  readonly datasets: Datasets;
  readonly tables: Tables;
  readonly jobs: Jobs;
  readonly grpc: GrpcClient;
  readonly objects: Objects;

  constructor(
    private readonly connection: GoogleConnection,
    private readonly transport: Transport,
    readonly context: TaskContext,
  ) {
    const rest = new RestClient(transport, context);
    this.datasets = new Datasets(rest);
    this.tables = new Tables(rest);
    this.jobs = new Jobs(rest, context);
    this.grpc = new GrpcClient(transport, context);
    this.objects = new Objects(transport, context);
  }

  get settings(): ConnectionSettings {
    return this.transport.settings;
  }

  /** For the `trace_id` of read sessions and appends. */
  get traceId(): string {
    const { traceApplicationName, traceJobId } = this.settings;
    if (traceApplicationName === undefined && traceJobId === undefined) return 'bqstream';
    return `bqstream:${traceApplicationName ?? ''}:${traceJobId ?? this.context.jobId}`.slice(0, 256);
  }

  /** The project of the options, the environment or the credentials. */
  async defaultProject(): Promise<string | undefined> {
    const { connection, transport, context } = this;
    return connection.projectId ?? transport.retrying(context, () => transport.credentials.projectId(context.signal));
  }

  /** The project that runs jobs and read sessions. The table's own is the last resort. */
  async billingProject(table?: Pick<TableName, 'projectId'>): Promise<string> {
    const project = this.settings.parentProject ?? (await this.defaultProject()) ?? table?.projectId;
    if (project !== undefined) return project;
    throw new BqStreamError('BAD_OPTIONS', 'No project is known to run the job in. Set projectId (--project).');
  }

  /** Completes a name with the default dataset and project. */
  async resolveTable(table: string | PartialTableName): Promise<TableName> {
    const name = typeof table === 'string' ? this.connection.parseTable(table) : table;
    const projectId = name.projectId ?? (await this.defaultProject()) ?? this.settings.parentProject;
    return parseTableName(formatTableName(name), { projectId, datasetId: this.settings.dataset });
  }

  /** Gets a token, and says whose it is. */
  async authenticate(): Promise<string> {
    const { transport, context } = this;
    await transport.retrying(context, () => transport.credentials.grant(context.signal));
    return transport.credentials.describe(context.signal);
  }
}

/**
 * A way to reach Google, made when options are checked. It holds no socket or token: those belong to
 * the attempt whose context opens it.
 */
export class GoogleConnection {
  readonly #route: Route;
  readonly #transport: Resource<Transport> = {
    open: (context) => new Transport(this.#route, context),
    close: (transport) => transport.close(),
  };

  /** Throws `BAD_OPTIONS` for a bad endpoint or proxy. Other keys of `settings` are ignored. */
  constructor(settings: ConnectionSettings, environment: Environment = process.env) {
    const endpoints = resolveEndpoints(settings.endpoints, environment);
    this.#route = { settings, environment, endpoints, proxyFor: proxyRule(settings, environment) };
  }

  /** The default project, if it is known without credentials. */
  get projectId(): string | undefined {
    const { settings, environment } = this.#route;
    return settings.projectId ?? (environment.GOOGLE_CLOUD_PROJECT || environment.GCLOUD_PROJECT || undefined);
  }

  /** A table's name as far as it is known without credentials, which suits a fingerprint. It has a dataset. */
  parseTable(text: string): PartialTableName {
    const name = parsePartialTableName(text, { projectId: this.projectId, datasetId: this.#route.settings.dataset });
    if (name.datasetId !== undefined) return name;
    throw new BqStreamError(
      'BAD_OPTIONS',
      `The table name ${JSON.stringify(name.tableId)} has no dataset. Write it as dataset.table or project.dataset.table.`,
    );
  }

  /** Cheap, so call it with each context: the result shares the attempt's sockets and obeys this context's signal. */
  async open(context: TaskContext): Promise<Google> {
    return new Google(this, await context.use(this.#transport), context);
  }
}
