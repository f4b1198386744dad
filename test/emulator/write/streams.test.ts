import { expect } from 'chai';
import { decodeMessage, protoSchema } from '../../support/storage-api.js';
import { DAY, emulators, expectStatus, HOUR, ID_NAME, idName, withIds } from '../../support/emulator-fixtures.js';

const storageErrorOf = ({ error }) => decodeMessage('StorageError', error.details[0].value).code;

describe("the emulator's write streams", () => {
  const start = emulators();

  async function filled(type, options = {}) {
    const test = await start(options);
    const name = await test.api.createStream('d.t', type);
    const connection = test.api.connect(name, idName);
    await connection.append(withIds(0, 1, 2), 0);
    return {
      ...test,
      name,
      connection,
      flush: (value) => test.api.call('FlushRows', { writeStream: name, offset: { value } }),
      finalize: () => test.api.call('FinalizeWriteStream', { name }),
      commit: (...others) =>
        test.api.call('BatchCommitWriteStreams', { parent: test.api.path('d.t'), writeStreams: [name, ...others] }),
    };
  }

  it('shows default-stream rows at once, echoes no offset and refuses one (W9)', async () => {
    const { api, defaultStream, ids } = await start();
    const connection = api.connect(defaultStream, idName);
    expect((await connection.append(withIds(1))).appendResult).to.eql({});
    expect((await connection.append(withIds(2), 1)).error.code).to.equal(3);
    expect(await ids()).to.eql([1]);
  });

  it('takes an append only at the end of the stream, and says where that is (W9, W14, W15, W25)', async () => {
    const { connection, ids } = await filled('COMMITTED');
    const [early, late] = [await connection.append(withIds(9), 0), await connection.append(withIds(9), 100)];
    expect([early.error.code, storageErrorOf(early)]).to.eql([6, 'OFFSET_ALREADY_EXISTS']);
    expect(early.error.message).to.include('The offset is within stream, expected offset 3, received 0');
    expect([late.error.code, storageErrorOf(late)]).to.eql([11, 'OFFSET_OUT_OF_RANGE']);
    expect((await connection.append(withIds(3))).appendResult.offset.value).to.equal('3');
    expect((await connection.append([], 4)).error.message).to.include('Rows must be specified.');
    expect(await ids()).to.eql([0, 1, 2, 3]);
  });

  for (const [behindRejected, code] of [
    ['out-of-range', 11],
    ['aborted', 10],
  ]) {
    it(`rejects a whole request for one bad row, and answers ${behindRejected} to those behind it (W23, W24)`, async () => {
      const { connection, ids } = await filled('COMMITTED', { answers: { behindRejected } });
      const [bad, behind] = await Promise.all([
        connection.append([{ id: 3 }, { name: 'aaabbbcccddd' }], 3),
        connection.append(withIds(5), 5),
      ]);
      const message = 'Field name: STRING(10) has maximum length 10 but got a value with length 12 on field name.';
      expect(bad.rowErrors).to.eql([{ index: '1', code: 'FIELDS_ERROR', message }]);
      expect(behind.error.code).to.equal(code);
      await connection.append(withIds(3), 3);
      expect(await ids()).to.eql([0, 1, 2, 3]);
    });
  }

  it('can cut the list of bad rows short (W23)', async () => {
    const { connection } = await filled('COMMITTED', { answers: { rowErrors: 'cut-short' } });
    expect((await connection.append(Array(5).fill({ name: 'x'.repeat(11) }))).rowErrors).to.have.length(3);
  });

  it('shows buffered rows up to and including the flushed offset, also inside an append (W35, W36, W39)', async () => {
    const { connection, flush, ids } = await filled('BUFFERED');
    await connection.append(withIds(3, 4), 3);
    expect(await ids()).to.eql([]);
    await flush(0);
    expect(await ids()).to.eql([0]);
    await expectStatus(flush(5), 'OUT_OF_RANGE', 'Offset 5 is beyond the end of the stream');
    expect(await flush(3)).to.eql({ offset: '3' });
    expect(await ids()).to.eql([0, 1, 2, 3]);
  });

  it('adds nothing on a repeated or earlier flush, whatever it answers (W37)', async () => {
    const first = await filled('BUFFERED', { answers: { earlierFlush: 'flushed-offset' } });
    expect([await first.flush(2), await first.flush(2), await first.flush(1)]).to.eql(Array(3).fill({ offset: '2' }));
    const second = await filled('BUFFERED', { answers: { repeatedFlush: 'already-exists' } });
    await second.flush(2);
    await expectStatus(second.flush(2), 'ALREADY_EXISTS');
    expect([await first.ids(), await second.ids()]).to.eql(Array(2).fill([0, 1, 2]));
  });

  it('refuses to flush or append once finalized, even what was flushed (W16, W38)', async () => {
    const { connection, flush, finalize, ids } = await filled('BUFFERED');
    await flush(0);
    expect(await finalize()).to.eql({ rowCount: '3' });
    const error = await expectStatus(flush(0), 'INVALID_ARGUMENT', 'Stream has been finalized and cannot be appended');
    const [trailer] = error.metadata.get('google.cloud.bigquery.storage.v1.storageerror-bin');
    expect(decodeMessage('StorageError', trailer).code).to.equal('STREAM_FINALIZED');
    expect(storageErrorOf(await connection.append(withIds(3), 3))).to.equal('STREAM_FINALIZED');
    expect(await ids()).to.eql([0]);
  });

  it('commits pending streams all or none, and once (W42, W43)', async () => {
    const { api, name, finalize, commit, flush, ids } = await filled('PENDING', {
      answers: { repeatedCommit: 'already-committed' },
    });
    const [open, buffered] = [await api.createStream('d.t', 'PENDING'), await api.createStream('d.t', 'BUFFERED')];
    await expectStatus(flush(0), 'INVALID_ARGUMENT');
    await finalize();
    const refused = await commit(open, buffered, `${api.path('d.t')}/streams/x`);
    expect(refused.streamErrors.map(({ code }) => code)).to.eql([
      'INVALID_STREAM_STATE',
      'INVALID_STREAM_TYPE',
      'STREAM_NOT_FOUND',
    ]);
    expect([refused.commitTime, await ids()]).to.eql([undefined, []]);
    const { commitTime } = await commit();
    expect((await api.call('GetWriteStream', { name })).commitTime).to.eql(commitTime);
    expect((await commit()).streamErrors[0].code).to.equal('STREAM_ALREADY_COMMITTED');
    expect(await ids()).to.eql([0, 1, 2]);
  });

  it('expires a buffered stream after 7 quiet days, and a pending one 4 hours after finalizing (W3)', async () => {
    const buffered = await filled('BUFFERED');
    buffered.bigquery.clock.advance(6 * DAY);
    await buffered.flush(0);
    buffered.bigquery.clock.advance(7 * DAY);
    await expectStatus(buffered.flush(2), 'NOT_FOUND');
    const pending = await filled('PENDING');
    await pending.finalize();
    pending.bigquery.clock.advance(4 * HOUR);
    expect((await pending.commit()).streamErrors[0].code).to.equal('INVALID_STREAM_STATE');
  });

  it('calls a missing table a matter of permission, and forgets the streams of a replaced one (W20, W32)', async () => {
    const { bigquery, flush } = await filled('BUFFERED');
    await bigquery.dropTable('d.t');
    await expectStatus(flush(0), 'PERMISSION_DENIED', "Permission 'TABLES_UPDATE_DATA' denied on resource");
    await bigquery.createTable('d.t', { schema: ID_NAME });
    await expectStatus(flush(0), 'NOT_FOUND');
  });

  it('ends a connection that is idle for 600 seconds, and only the connection (W21)', async () => {
    const { bigquery, api, name, connection } = await filled('COMMITTED');
    bigquery.clock.advance(600_000);
    expect((await connection.ended).details).to.include('inactive for 600 seconds');
    expect((await api.connect(name, idName).append(withIds(3), 3)).appendResult).to.exist;
  });

  it('lets either connection lose when a created stream gets a second (W4)', async () => {
    const older = await filled('COMMITTED');
    await older.api.connect(older.name, idName).append(withIds(3), 3);
    expect((await older.connection.ended).status).to.equal('ABORTED');
    const newer = await filled('COMMITTED', { answers: { secondConnection: 'newer-loses' } });
    await expectStatus(newer.api.connect(newer.name, idName).append(withIds(3), 3), 'ABORTED');
  });

  it('refuses a request over the size limit, by either path (W11)', async () => {
    const big = [{ name: 'x'.repeat(10_000_000) }];
    const inBand = await filled('COMMITTED', { answers: { appendLimit: '10-MB' } });
    expect((await inBand.connection.append(big)).error.message).to.include('request too large');
    const status = await filled('COMMITTED', { answers: { appendLimit: '10-MB', oversizeAppend: 'call-status' } });
    await expectStatus(status.connection.append(big), 'INVALID_ARGUMENT', 'request too large');
  });

  it('needs the routing header outside the US (W7)', async () => {
    const { api, defaultStream } = await start({}, { schema: ID_NAME, location: 'europe-west1' });
    const append = (params) =>
      api.connect(defaultStream, idName, params && { 'x-goog-request-params': params }).append(withIds(1));
    await expectStatus(append(), 'NOT_FOUND', 'x-goog-request-params');
    await expectStatus(api.createStream('d.t', 'BUFFERED'), 'NOT_FOUND', 'parent=');
    expect((await append(`write_stream=${encodeURIComponent(defaultStream)}`)).appendResult).to.exist;
    expect((await append('write_location=projects/p/locations/europe-west1')).appendResult).to.exist;
  });

  it('multiplexes default streams of one location, and then wants a name on every request (W6, W28)', async () => {
    const { bigquery, api, defaultStream, ids } = await start();
    await bigquery.createTable('d.u', { schema: ID_NAME });
    const other = `${api.path('d.u')}/streams/_default`;
    const switchTo = (writeStream) => ({
      writeStream,
      protoRows: {
        writerSchema: { protoDescriptor: idName.descriptor },
        rows: { serializedRows: [idName.encode({ id: 2 })] },
      },
    });
    const connection = api.connect(defaultStream, idName);
    await connection.append(withIds(1));
    expect((await connection.send(switchTo(other))).writeStream).to.equal(other);
    await expectStatus(connection.append(withIds(3)), 'INVALID_ARGUMENT', 'write_stream must be specified');
    const second = api.connect(defaultStream, idName);
    await second.append(withIds(4));
    await expectStatus(
      second.send(switchTo(await api.createStream('d.u', 'COMMITTED'))),
      'INVALID_ARGUMENT',
      'Only default streams',
    );
    expect([await ids(), await ids('d.u')]).to.eql([[1, 4], [2]]);
  });

  it('learns of a new column late, announces it, and keeps the old descriptor working (W17, W29, W30)', async () => {
    const { bigquery, api, name, connection } = await filled('COMMITTED', { schemaUpdateDelayMs: 35_000 });
    const wider = protoSchema({ id: 'int64', city: 'string' });
    await bigquery.updateTable('d.t', { schema: [...ID_NAME, { name: 'city', type: 'STRING' }] });
    const early = api.connect(`${api.path('d.t')}/_default`, wider).append([{ city: 'Oslo' }]);
    const { metadata } = await expectStatus(early, 'INVALID_ARGUMENT', "extra fields: 'city'");
    const status = decodeMessage('google.rpc.Status', metadata.get('grpc-status-details-bin')[0]);
    expect(storageErrorOf({ error: status })).to.equal('SCHEMA_MISMATCH_EXTRA_FIELDS');
    bigquery.clock.advance(35_000);
    expect((await connection.append(withIds(3), 3)).updatedSchema.fields.map((field) => field.name)).to.eql([
      'id',
      'name',
      'city',
    ]);
    const ignored = {
      writerSchema: { protoDescriptor: wider.descriptor },
      rows: { serializedRows: [wider.encode({ id: 4, city: 'as name' })] },
    };
    expect(await connection.send({ protoRows: ignored })).not.to.have.property('updatedSchema');
    await api.connect(name, wider).append([{ id: 5, city: 'Oslo' }], 5);
    expect((await bigquery.rows('d.t')).slice(4)).to.eql([
      { id: 4n, name: 'as name', city: null },
      { id: 5n, name: null, city: 'Oslo' },
    ]);
  });
});
