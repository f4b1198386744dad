import { expect } from 'chai';
import { startEmulator } from '../../../src/emulator/index.js';
import { PLAUSIBLE_ANSWERS, chooseAnswers } from '../../../src/emulator/control/answers.js';
import { Quotas } from '../../../src/emulator/control/quotas.js';
import { MovableClock } from '../../../src/emulator/control/clock.js';
import { expectFailure } from '../../support/failure.js';
import { eventually, range } from '../../support/sequences.js';
import { DAY, emulators, expectStatus, idName, withIds } from '../../support/emulator-fixtures.js';

describe("the emulator's controls", () => {
  const start = emulators();

  it('fails an append before or after applying it, in-band or by ending the call (W12)', async () => {
    const { bigquery, api, defaultStream, ids } = await start();
    bigquery.faults.failNext('AppendRows', 'RESOURCE_EXHAUSTED', { inBand: true });
    bigquery.faults.failNext('AppendRows', 'UNAVAILABLE', { skip: 1, afterApplying: true });
    const connection = api.connect(defaultStream, idName);
    expect((await connection.append(withIds(1))).error.code).to.equal(8);
    await connection.append(withIds(2));
    await expectStatus(connection.append(withIds(3)), 'UNAVAILABLE');
    expect([await ids(), bigquery.faults.pending]).to.eql([[2, 3], 0]);
  });

  it('lets hung appends land after their client has given up (W27)', async () => {
    const { bigquery, api, defaultStream, ids } = await start();
    const held = bigquery.faults.hangNext('AppendRows');
    const connection = api.connect(defaultStream, idName);
    const appends = [1, 2].map((id) => expectStatus(connection.append(withIds(id)), 'CANCELLED'));
    await eventually(() => bigquery.calls('AppendRows').length === 2);
    connection.cancel();
    await Promise.all([...appends, eventually(() => bigquery.connections().appends === 0)]);
    expect(await ids()).to.eql([]);
    held.release();
    await eventually(async () => (await ids()).length === 2);
  });

  it('breaks or silences a read in the middle, and can ask for a delay (R18)', async () => {
    const { bigquery, api } = await start({ rowsPerResponse: 1 });
    await bigquery.insert('d.t', withIds(range(5)));
    const [{ name }] = (await api.session('d.t')).streams;
    const [broken, silenced] = [[], []];
    bigquery.faults.failNext('ReadRows', 'RESOURCE_EXHAUSTED', { skip: 2, retryDelayMs: 3000 });
    const { metadata } = await expectStatus(api.readRows(name, 0, broken), 'RESOURCE_EXHAUSTED');
    expect([broken.length, metadata.get('google.rpc.retryinfo-bin')[0].toString('hex')]).to.eql([2, '0a020803']);
    const held = bigquery.faults.hangNext('ReadRows', { skip: 3 });
    const reading = api.readRows(name, 0, silenced);
    await Promise.all([held.reached, eventually(() => silenced.length === 3)]);
    expect(bigquery.connections().reads).to.equal(1);
    held.release();
    expect(await reading).to.have.length(5);
    await eventually(() => bigquery.connections().reads === 0);
  });

  it('cuts connections, closes idle ones and ends streams', async () => {
    const { bigquery, api, rest, defaultStream } = await start();
    bigquery.faults.dropNext('tables.delete', { afterApplying: true, match: 'tables/u' });
    await bigquery.createTable('d.u');
    await expectFailure(rest('DELETE', 'datasets/d/tables/u'));
    expect(await bigquery.tables('d')).to.eql(['t']);
    const idle = api.connect(defaultStream, idName);
    await idle.append(withIds(1));
    bigquery.faults.closeIdleConnections();
    expect((await idle.ended).status).to.equal('ABORTED');
    const name = await api.createStream('d.t', 'PENDING');
    bigquery.faults.finalizeWriteStreams();
    expect((await api.connect(name, idName).append(withIds(2))).error.message).to.include('finalized');
    bigquery.faults.expireWriteStreams();
    await expectStatus(api.call('GetWriteStream', { name }), 'NOT_FOUND');
    bigquery.faults.dropNext('CreateWriteStream');
    await expectStatus(api.createStream('d.t', 'PENDING'), 'UNAVAILABLE');
    await eventually(() => bigquery.connections().appends === 0);
  });

  it('gives REST errors their usual code and reason, or the ones asked for (J2)', async () => {
    const { bigquery, rest } = await start();
    bigquery.faults.failNext('tables.get', 'RESOURCE_EXHAUSTED');
    bigquery.faults.failNext('tables.get', 'INTERNAL', { httpStatus: 502, reason: 'badGateway', times: Infinity });
    const get = () => rest('GET', 'datasets/d/tables/t');
    expect(await get()).to.include({ http: 403, reason: 'rateLimitExceeded' });
    expect([(await get()).http, (await get()).reason]).to.eql([502, 'badGateway']);
    bigquery.faults.clear();
    bigquery.faults.delayNext('tables.get', 5);
    expect((await get()).http).to.equal(200);
  });

  it('refuses a fault that could never strike', async () => {
    const { faults } = (await start()).bigquery;
    expect(() => faults.failNext('AppendRow', 'UNAVAILABLE')).to.throw('AppendRows');
    expect(() => faults.failNext('FlushRows', 'UNAVAILABLE', { afterApply: true })).to.throw('afterApplying');
    expect(() => faults.failNext('FlushRows', 'UNAVAILABLE', { inBand: true })).to.throw('only AppendRows');
  });

  it('remembers the latest calls with their metadata', async () => {
    const { bigquery, api, defaultStream } = await start({ callLogSize: 2 });
    const connection = api.connect(defaultStream, idName, { 'x-mine': 'yes' });
    for (const count of [1, 2, 3, 4, 5]) await connection.append(withIds(range(count)));
    expect(
      bigquery.calls().map(({ resource, metadata, request }) => [resource, metadata['x-mine'], request.rowCount]),
    ).to.eql([
      [defaultStream, 'yes', 4],
      [defaultStream, 'yes', 5],
    ]);
  });

  it('checks tokens, over TLS too, and permissions', async () => {
    const secure = await start({ tls: true, acceptToken: (token) => token === 'good' });
    const get = (token) =>
      secure.api.call('GetWriteStream', { name: secure.defaultStream }, { authorization: `Bearer ${token}` });
    await expectStatus(get('bad'), 'UNAUTHENTICATED');
    await expectStatus(secure.api.connect(secure.defaultStream, idName).append(withIds(1)), 'UNAUTHENTICATED');
    expect((await get('good')).type).to.equal('COMMITTED');
    expect((await (await start({ acceptToken: () => true })).rest('GET', 'datasets')).http).to.equal(401);

    const { bigquery, api, rest } = await start();
    bigquery.permissions.deny('bigquery.tables.updateData', 'd.t');
    await expectStatus(api.createStream('d.t', 'BUFFERED'), 'PERMISSION_DENIED');
    const permissions = ['bigquery.tables.get', 'bigquery.tables.updateData'];
    expect((await rest('POST', 'datasets/d/tables/t:testIamPermissions', { permissions })).permissions).to.eql([
      'bigquery.tables.get',
    ]);
  });

  it('reaches every plausible answer within a few seeds, and the same for the same seed', () => {
    const drawn = range(20).map((seed) => chooseAnswers(seed));
    for (const [question, answers] of Object.entries(PLAUSIBLE_ANSWERS))
      expect([...new Set(drawn.map((each) => each[question]))], question).to.have.members(answers);
    expect(chooseAnswers(3)).to.eql(drawn[3]);
  });

  it('counts the quotas on streams and jobs by its own clock (W44, J13)', () => {
    const clock = new MovableClock();
    const quotas = new Quotas(clock, true);
    for (const [use, limit] of [
      [() => quotas.createWriteStream('p', 'US'), 10_000],
      [() => quotas.writeByJob('t', 'none', 1), 1500],
    ]) {
      range(limit).forEach(use);
      expect(use).to.throw(/quota/);
      clock.advance(DAY);
      use();
    }
  });

  it('names a port that is taken, and closes while calls hang', async () => {
    const { bigquery, api, rest } = await start();
    await expectFailure(
      startEmulator({ grpcPort: Number(bigquery.connection.endpoints.grpc.split(':')[1]) }),
      'ADDRESS_IN_USE',
    );
    const holds = ['tables.get', 'CreateWriteStream'].map((method) => bigquery.faults.hangNext(method).reached);
    const calls = [
      expectFailure(rest('GET', 'datasets/d/tables/t')),
      expectFailure(api.createStream('d.t', 'PENDING')),
    ];
    await Promise.all(holds);
    await Promise.all([bigquery.close(), bigquery.close(), ...calls]);
  });
});
