import { expect } from 'chai';
import { bigQueryBatchSink, bigQuerySink, bigQuerySource } from '../../src/index.js';
import { ID_SCHEMA, idRows, idsIn, run } from '../support/sink-harness.js';
import { createItems, emulators } from '../support/source-fixtures.js';
import { expectFailure } from '../support/failure.js';
import { loopback } from '../support/google-servers.js';

const items = { projectId: 'local-project', datasetId: 'shop', tableId: 'items' };
const job = {
  action: 'run the query',
  projectId: 'local-project',
  location: 'US',
  configuration: { query: { query: 'SELECT 1 AS n' } },
  settings: { queryJobPriority: 'INTERACTIVE', bigQueryJobTimeoutInMinutes: 1 },
};

describe("the reasons of Google's refusals", () => {
  const start = emulators();
  const { connect } = loopback();

  for (const [reason, words] of Object.entries({
    billingNotEnabled: 'billing account',
    blocked: 'Google Cloud support',
    responseTooLarge: 'result is too large',
  })) {
    it(`name ${reason}, of a call or a job, as no missing permission`, async () => {
      const bigquery = await start();
      const { jobs } = await connect(bigquery.connection);
      for (const [method, code] of [
        ['jobs.insert', 'REQUEST_REFUSED'],
        ['jobs.run', 'BIGQUERY_JOB_FAILED'],
      ]) {
        bigquery.faults.failNext(method, 'PERMISSION_DENIED', { reason, message: 'No' });
        const { message, retryable } = await expectFailure(jobs.run(job), code);
        expect([message.includes(words), message.includes('permission'), retryable], message).to.eql([
          true,
          false,
          false,
        ]);
      }
    });
  }

  it('name the option for a result that is too large, also when the job is refused at once', async () => {
    const bigquery = await start();
    const match = ({ request }) => !request.configuration.dryRun;
    bigquery.faults.failNext('jobs.insert', 'PERMISSION_DENIED', { reason: 'responseTooLarge', match });
    const source = bigQuerySource({ ...bigquery.connection, query: 'SELECT 1 AS n' });
    expect((await expectFailure(source.count())).message).to.include('materializationDataset');
  });

  it('let a call and a job be tried again after tableUnavailable', async () => {
    const bigquery = await start();
    await createItems(bigquery, 1);
    const { jobs, tables } = await connect(bigquery.connection);
    for (const method of ['tables.get', 'jobs.run'])
      bigquery.faults.failNext(method, 'INVALID_ARGUMENT', { reason: 'tableUnavailable' });
    expect([(await tables.get(items)).numRows, await jobs.query(job), bigquery.faults.pending]).to.eql([
      '1',
      [{ n: '1' }],
      0,
    ]);
  });

  it('let an upload start anew when its session is gone', async () => {
    const bigquery = await start();
    await bigquery.createBucket('staging');
    const { objects } = await connect(bigquery.connection);
    const object = { bucket: 'staging', name: 'part' };
    bigquery.faults.failNext('objects.insert', 'INVALID_ARGUMENT', { httpStatus: 410, reason: 'gone' });
    await objects.upload(object, Buffer.from('whole'), { ifGenerationMatch: '0' });
    expect([String((await objects.download(object)).bytes), bigquery.faults.pending]).to.eql(['whole', 0]);
  });
});

describe('a sandbox project', () => {
  const start = emulators({ sandbox: true });
  const { connect } = loopback();
  const orders = (bigquery) => ({ ...bigquery.connection, table: 'shop.orders', schema: ID_SCHEMA });
  const expectAdvice = ({ message }) =>
    expect(message).to.include('sandbox').and.include('billing account').and.not.include('bqstream check');

  for (const [deliveryGuarantee, method] of [
    ['exactly-once', 'CreateWriteStream'],
    ['at-least-once', 'AppendRows'],
  ]) {
    it(`refuses ${deliveryGuarantee} streaming at the first try, with what is needed`, async () => {
      const bigquery = await start();
      const sink = bigQuerySink({ ...orders(bigquery), deliveryGuarantee, enableTableCreation: true });
      expectAdvice(await expectFailure(run(idRows(1), sink), 'REQUEST_REFUSED'));
      expect(bigquery.calls(method)).to.have.length(1);
    });
  }

  it('refuses DML in the same way', async () => {
    const bigquery = await start();
    await createItems(bigquery, 0);
    const { jobs } = await connect(bigquery.connection);
    const configuration = { query: { query: 'INSERT shop.items (id) VALUES (1)' } };
    expectAdvice(await expectFailure(jobs.run({ ...job, configuration })));
  });

  it('takes load jobs, and can be read', async () => {
    const bigquery = await start();
    await bigquery.createBucket('staging');
    await run(
      idRows(3),
      bigQueryBatchSink({
        ...orders(bigquery),
        saveMode: 'append',
        writeMethod: 'indirect',
        temporaryGcsBucket: 'staging',
      }),
    );
    const source = bigQuerySource({ ...bigquery.connection, table: 'shop.orders' });
    expect([await idsIn(bigquery), await source.count()]).to.eql([[0, 1, 2], 3]);
  });
});
