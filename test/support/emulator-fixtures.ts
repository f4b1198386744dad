import { BigQuery } from '@google-cloud/bigquery';
import { PassThroughClient } from 'google-auth-library';
import { Timestamp } from '../../src/core/timestamp.js';
import { startEmulator } from '../../src/emulator/index.js';
import { expectFailure } from './failure.js';
import { protoSchema, storageApi } from './storage-api.js';
import { expect } from 'chai';

export const HOUR = 3_600_000;
export const DAY = 24 * HOUR;

export const ID_NAME = [
  { name: 'id', type: 'INT64' },
  { name: 'name', type: 'STRING', maxLength: 10 },
];
export const idName = protoSchema({ id: 'int64', name: 'string' });
export const withIds = (...ids) => ids.flat().map((id) => ({ id }));

/** Call it in a `describe`. It gives the function that starts an emulator with the table `d.t`, closed after each test. */
export function emulators() {
  let closers = [];
  afterEach(async () => {
    for (const close of closers) await close();
    closers = [];
  });
  return async (options = {}, table = { schema: ID_NAME }) => {
    const bigquery = await startEmulator(options);
    const api = storageApi(bigquery);
    closers.push(api.close, bigquery.close);
    if (table) await bigquery.createTable('d.t', table);
    const { projectId, endpoints } = bigquery.connection;
    const rest = async (method, path, body?, headers = {}) => {
      const url = `${endpoints.rest}${path.startsWith('/') ? '' : `/bigquery/v2/projects/${projectId}/`}${path}`;
      const response = await fetch(url, {
        method,
        headers,
        body: typeof body === 'object' && !Buffer.isBuffer(body) ? JSON.stringify(body) : body,
      });
      const text = await response.text();
      const json = response.headers.get('content-type')?.includes('json') ? JSON.parse(text) : { text };
      return { ...json, http: response.status, headers: response.headers, reason: json.error?.errors[0].reason };
    };
    /** Runs a job to its end. */
    const job = async (configuration, jobReference?) => {
      let answer = await rest('POST', 'jobs', { configuration, jobReference });
      while (answer.status?.state === 'RUNNING')
        answer = await rest('GET', `jobs/${answer.jobReference.jobId}?location=${answer.jobReference.location}`);
      return { ...answer, failure: answer.status?.errorResult };
    };
    return {
      bigquery,
      api,
      rest,
      job,
      client: new BigQuery({ projectId, apiEndpoint: endpoints.rest, authClient: new PassThroughClient() }),
      ref: (tableId) => ({ projectId, datasetId: 'd', tableId }),
      defaultStream: `${api.path('d.t')}/streams/_default`,
      ids: async (name = 'd.t') => (await bigquery.rows(name)).map(({ id }) => Number(id)),
    };
  };
}

export async function expectStatus(work, status, text = '') {
  const error = await expectFailure(work);
  expect(error.status, error.details ?? error.stack).to.equal(status);
  expect(error.details).to.include(text);
  return error;
}

const column = (name, type, more = {}) => ({ name, type, ...more });

export const EVERY_TYPE = [
  column('i', 'INT64', { mode: 'REQUIRED' }),
  column('f', 'FLOAT64'),
  column('b', 'BOOL'),
  column('s', 'STRING'),
  column('y', 'BYTES'),
  column('n', 'NUMERIC'),
  column('big', 'BIGNUMERIC'),
  column('price', 'NUMERIC', { precision: 10, scale: 2 }),
  column('d', 'DATE'),
  column('t', 'TIME'),
  column('dt', 'DATETIME'),
  column('ts', 'TIMESTAMP'),
  column('g', 'GEOGRAPHY'),
  column('j', 'JSON'),
  column('iv', 'INTERVAL'),
  column('r', 'RANGE', { rangeElementType: { type: 'DATE' } }),
  column('list', 'INT64', { mode: 'REPEATED' }),
  column('rec', 'RECORD', {
    fields: [column('a', 'STRING'), column('inner', 'RECORD', { mode: 'REPEATED', fields: [column('z', 'FLOAT64')] })],
  }),
];

/** The lowest values, the highest, and nulls, as a source gives them. */
export const EVERY_TYPE_ROWS = [
  {
    i: -(2n ** 63n),
    f: -1.5,
    b: false,
    s: '',
    y: Buffer.alloc(0),
    n: '-99999999999999999999999999999.999999999',
    big: '-578960446186580977117854925043439539266.34992332820282019728792003956564819968',
    price: '-99999999.99',
    d: '0001-01-01',
    t: '00:00:00',
    dt: '0001-01-01T00:00:00',
    ts: Timestamp.fromMicros(-62135596800000000n),
    g: 'POINT(-122.5 37.25)',
    j: 'null',
    iv: '-1-2 -3 -4:5:6.000007',
    r: { start: null, end: '1970-01-01' },
    list: [0n],
    rec: { a: null, inner: [] },
  },
  {
    i: 2n ** 63n - 1n,
    f: 1.7976931348623157e308,
    b: true,
    s: 'naïve 列 😀',
    y: Buffer.from([0, 255]),
    n: '99999999999999999999999999999.999999999',
    big: '578960446186580977117854925043439539266.34992332820282019728792003956564819967',
    price: '19.9',
    d: '9999-12-31',
    t: '23:59:59.999999',
    dt: '9999-12-31T23:59:59.999999',
    ts: Timestamp.fromMicros(253402300799999999n),
    g: 'LINESTRING(0 0, 1 1)',
    j: '{"a":[1,"é"],"b":18446744073709551615}',
    iv: '10000-0 3660000 100:0:0',
    r: { start: '2024-03-05', end: null },
    list: [9007199254740993n, -1n],
    rec: { a: 'x', inner: [{ z: 0.1 }, { z: null }] },
  },
  { ...Object.fromEntries(EVERY_TYPE.map(({ name }) => [name, null])), i: 0n, list: [] },
];
