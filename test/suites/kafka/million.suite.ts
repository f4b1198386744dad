import { startEmulator } from '../../../src/emulator/index.js';
import { range } from '../../support/sequences.js';
import { expectEachOnce, Fleet, ROW_COUNT, ROW_SCHEMA, rowFor } from '../../support/fleet.js';
import { CLIENT_NAME, confluentFolder } from '../../support/kafka/broker.js';
import { useBroker } from '../../support/kafka/fixtures.js';

const PARTITIONS = 12;
const ROUNDS = 8;

describe(`three processes in one consumer group, on ${CLIENT_NAME}`, () => {
  const kafka = useBroker();
  let bigquery;
  let fleet;
  after(async () => {
    fleet?.killAll();
    await bigquery?.close();
  });

  it(`land each of ${ROW_COUNT} messages once while they join, are killed, and are frozen past their session`, async function () {
    this.timeout(900_000);
    bigquery = await startEmulator();
    await bigquery.createTable('shop.events', { schema: ROW_SCHEMA });
    const topic = await kafka.createTopic(PARTITIONS);
    const settings = {
      address: kafka.address,
      confluentFolder: confluentFolder(),
      topic,
      connection: bigquery.connection,
    };
    fleet = new Fleet(new URL('member.js', import.meta.url), settings);

    let sent = 0;
    async function sendRound() {
      const ids = range(Math.min(Math.ceil(ROW_COUNT / ROUNDS), ROW_COUNT - sent), sent);
      sent += ids.length;
      await kafka.send(
        topic,
        ids.map((id) => ({ partition: id % PARTITIONS, value: JSON.stringify(rowFor(id)) })),
      );
    }
    const caughtUp = () => fleet.until(async () => Number((await bigquery.table('shop.events')).numRows) >= sent);
    const groupOf = (size) =>
      fleet.until(async () => {
        const { groups } = await kafka.admin.describeGroups([topic]).catch(() => ({ groups: [] }));
        return groups[0]?.state === 'Stable' && groups[0].members.length === size;
      });
    const oldest = () => [...fleet.members][0];

    fleet.add();
    await groupOf(1);
    fleet.add();
    fleet.add();
    await sendRound();

    for (const step of ['writing', 'before the flush', 'after the flush']) {
      await groupOf(3);
      await fleet.ambush(oldest(), step, 'SIGKILL', sendRound);
      await groupOf(2);
      fleet.add();
    }

    for (const step of ['writing', 'prepared', 'before the flush']) {
      await groupOf(3);
      const frozen = oldest();
      await fleet.ambush(frozen, step, 'SIGSTOP', sendRound);
      await groupOf(2);
      // The others have now written what it still holds.
      await caughtUp();
      frozen.kill('SIGCONT');
    }

    await groupOf(3);
    await sendRound();
    await caughtUp();
    await fleet.drain();
    expectEachOnce(await bigquery.rows('shop.events'));
  });
});
