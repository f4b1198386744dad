import { randomBytes } from 'node:crypto';
import { Storage } from '@google-cloud/storage';
import { expect } from 'chai';
import { expectFailure } from '../../support/failure.js';
import { emulators } from '../../support/emulator-fixtures.js';

describe("the emulator's Cloud Storage", () => {
  const start = emulators();

  async function withBucket() {
    const test = await start({}, null);
    const { projectId, endpoints } = test.bigquery.connection;
    const [bucket] = await new Storage({ projectId, apiEndpoint: endpoints.storage }).createBucket('stage');
    return { ...test, bucket };
  }

  for (const [how, options] of Object.entries({
    'in one request': { resumable: false },
    resumably: {},
    'in chunks': { chunkSize: 256 << 10 },
  })) {
    it(`keeps what Google's client uploads ${how}, with checksums that it accepts`, async () => {
      const { bucket } = await withBucket();
      const [file, bytes] = [bucket.file('a/../b c+é'), randomBytes(600_000)];
      await file.save(bytes, { ...options, metadata: { metadata: { owner: 'job' } } });
      expect((await file.download())[0].equals(bytes)).to.equal(true);
      expect((await file.download({ start: 5, end: 7 }))[0]).to.eql(bytes.subarray(5, 8));
      expect((await file.getMetadata())[0]).to.deep.include({ size: '600000', metadata: { owner: 'job' } });
    });
  }

  it('writes and deletes only at the generation that is named', async () => {
    const { bucket } = await withBucket();
    const file = bucket.file('x');
    const save = (ifGenerationMatch) =>
      file.save('text', { resumable: false, preconditionOpts: { ifGenerationMatch } });
    await save(0);
    const { generation } = file.metadata;
    await expectFailure(save(0), 412);
    await save(generation);
    await expectFailure(file.delete({ ifGenerationMatch: generation }), 412);
    await file.delete();
    await expectFailure(file.download(), 404);
  });

  it('lists by prefix and delimiter, page by page', async () => {
    const { bigquery, bucket } = await withBucket();
    for (const name of ['a/2', 'a/1', 'a/b/3', 'c']) await bucket.file(name).save('', { resumable: false });
    const [first, next] = await bucket.getFiles({ prefix: 'a/', delimiter: '/', maxResults: 1, autoPaginate: false });
    const [second, , { prefixes }] = await bucket.getFiles({ ...next, maxResults: 5, autoPaginate: false });
    expect([[...first, ...second].map(({ name }) => name), prefixes]).to.eql([['a/1', 'a/2'], ['a/b/']]);
    expect(await bigquery.objects('stage')).to.eql(['a/1', 'a/2', 'a/b/3', 'c']);
  });

  it('tells a client whose answer was lost that its resumable upload is complete', async () => {
    const { bigquery, rest } = await withBucket();
    const { headers } = await rest('POST', '/upload/storage/v1/b/stage/o?uploadType=resumable&name=x');
    const path = headers.get('location').replace(bigquery.connection.endpoints.storage, '');
    bigquery.faults.failNext('objects.insert', 'UNAVAILABLE', { afterApplying: true });
    expect((await rest('PUT', path, 'abc', { 'content-range': 'bytes 0-2/3' })).http).to.equal(503);
    expect(await rest('PUT', path, '', { 'content-range': 'bytes */*' })).to.include({
      http: 200,
      size: '3',
      crc32c: 'Nks/tw==',
    });
  });
});
