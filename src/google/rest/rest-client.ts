import type { BigQuery } from '@google-cloud/bigquery';
import type { TaskContext } from '../../core/context.js';
import { urlOf } from '../endpoints.js';
import { jsonOf } from '../network/http-client.js';
import type { Transport } from '../transport.js';
import { type ClientRequest, replaceTransport } from './client-request.js';

/** BigQuery's REST API, through @google-cloud/bigquery on our transport. */
export class RestClient {
  /** The service's clock at its last answer, to the second. */
  answeredAtMs: number | undefined;

  constructor(
    private readonly transport: Transport,
    private readonly context: TaskContext,
  ) {}

  /**
   * Lends a client whose requests are retried.
   *
   * @param action - what is tried, to follow "Could not"
   */
  async use<R>(action: string, projectId: string, work: (client: BigQuery) => Promise<R>): Promise<R> {
    const { transport, context } = this;
    const apiEndpoint = urlOf(transport.endpoints, 'rest');
    const { BigQuery } = await import('@google-cloud/bigquery');
    const client = new BigQuery({ projectId, apiEndpoint, userAgent: 'bqstream' });
    // BIGQUERY_EMULATOR_HOST would win over the option (N2).
    client.baseUrl = `${apiEndpoint}/bigquery/v2`;
    replaceTransport(client, (request) =>
      transport.retrying(context, async () => {
        const response = await transport.http.send(action, request, transport.credentials, context);
        this.answeredAtMs = Date.parse(response.headers.date ?? '') || undefined;
        return jsonOf(action, response);
      }),
    );
    return work(client);
  }

  /** Sends a body as it is, where the client's own method would reshape it or misread the answer (N11). */
  request<R>(action: string, projectId: string, request: ClientRequest): Promise<R> {
    return this.use(
      action,
      projectId,
      (client) =>
        new Promise<R>((resolve, reject) => {
          client.request(request, (error, body) => (error ? reject(error) : resolve(body as R)));
        }),
    );
  }
}
