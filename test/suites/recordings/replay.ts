import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

/** Ends a case with its verdict: `refused` by the name of what the emulator lacks, or `differs`. */
export class Verdict extends Error {
  constructor(
    readonly kind: 'refused' | 'differs',
    reason: string,
  ) {
    super(reason);
  }
}

export function expectSame(what, actual, expected) {
  const [ours, theirs] = [JSON.stringify(actual), JSON.stringify(expected)];
  if (ours !== theirs) throw new Verdict('differs', `${what}: ${ours?.slice(0, 300)} for ${theirs?.slice(0, 300)}`);
}

/** One recorded case, in a project of its own. */
export class Replay {
  readonly variables;

  constructor(
    private readonly bigquery,
    readonly folder: string,
    project: string,
  ) {
    const datasetId = 'recorded';
    this.variables = {
      PROJECT: project,
      DATASET_ID: datasetId,
      DATASET: `${project}.${datasetId}`,
      GCS_BUCKET: 'bucket',
      PRINCIPAL: 'user:one@example.com',
      OTHER_PRINCIPAL: 'user:two@example.com',
      GROUP: 'group:all@example.com',
    };
  }

  filled(text) {
    return text.replace(/\$\{(\w+)\}/g, (whole, name) => this.variables[name] ?? whole);
  }

  text(name) {
    const path = join(this.folder, name);
    return existsSync(path) ? this.filled(readFileSync(path, 'utf8')) : undefined;
  }

  json(name, parse = JSON.parse) {
    const text = this.text(name);
    return text === undefined ? undefined : parse(text);
  }

  async send({ method, path, body = undefined, body_bin: file = undefined, headers = {} }) {
    const url = this.filled(`${path.startsWith('/') ? '' : '/bigquery/v2/projects/${PROJECT}/'}${path}`);
    const response = await fetch(this.bigquery.connection.endpoints.rest + url, {
      method,
      headers,
      body: file
        ? Buffer.from(this.filled(readFileSync(join(this.folder, file), 'latin1')), 'latin1')
        : body && this.filled(JSON.stringify(body)),
    });
    const text = await response.text();
    const answer = text.startsWith('{') ? JSON.parse(text) : undefined;
    const error = answer?.error?.errors[0] ?? answer?.status?.errorResult;
    if (error?.reason === 'notImplemented') throw new Verdict('refused', error.message);
    return { status: response.status, headers: response.headers, body: answer, error };
  }

  /** Runs a job to its end. */
  job(configuration) {
    return this.settle({ method: 'POST', path: 'jobs', body: { configuration } });
  }

  /** As `send`, but if the answer is a job, it waits for its end. */
  async settle(request) {
    let answer = await this.send(request);
    while (answer.body?.status?.state === 'RUNNING')
      answer = await this.send({ method: 'GET', path: `jobs/${answer.body.jobReference.jobId}` });
    return answer;
  }

  results({ jobReference }, query) {
    return this.send({ method: 'GET', path: `queries/${jobReference.jobId}?${query}` });
  }

  async setUp() {
    const succeeded = (answer) => (expectSame('set-up', answer.error?.message, undefined), answer);
    const datasetReference = { datasetId: this.variables.DATASET_ID };
    succeeded(await this.send({ method: 'POST', path: 'datasets', body: { datasetReference } }));
    const query = this.text('setup.sql');
    if (query?.replace(/--.*/g, '').trim()) succeeded(await this.job({ query: { query, useLegacySql: false } }));
    for (const request of this.json('setup_rest.json') ?? this.json('setup_requests.json') ?? []) {
      const { body } = succeeded(await this.settle(request));
      for (const [name, path] of Object.entries(request.capture ?? {}))
        this.variables[name] = path.split('.').reduce((value, key) => value?.[key], body);
    }
  }
}
