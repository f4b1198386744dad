import { expect } from 'chai';
import { silentLogger } from '../../../src/core/logger.js';
import { startEmulator } from '../../../src/emulator/index.js';
import { expectFailure } from '../../support/failure.js';
import { eventually, range } from '../../support/sequences.js';
import { inShop, sqlOn } from '../../support/sql-shop.js';
import { idsOf, numbered, setOffset, useBroker } from '../../support/kafka/fixtures.js';

describe("SQL's kafka connector", () => {
  const kafka = useBroker();
  let bigquery;
  const onTopic = (topic, more) =>
    `WITH ('connector' = 'kafka', 'topic' = '${topic}', 'properties.bootstrap.servers' = '${kafka.address}', ${more})`;

  before(async () => (bigquery = await startEmulator()));
  after(() => bigquery.close());

  it('gives the key, the metadata and raw values as columns', async () => {
    const topic = await kafka.createTopic(1);
    await kafka.send(
      topic,
      ['a', 'b', 'c'].map((key) => ({ key, value: `${key}!`, timestamp: '1709600523123' })),
    );
    const start = "'scan.startup.mode' = 'specific-offsets', 'scan.startup.specific-offsets' = 'partition:0,offset:1'";
    const lines = await sqlOn(bigquery).lines(`
      CREATE TABLE t (k STRING, line STRING, sent TIMESTAMP_LTZ(3) METADATA FROM 'timestamp', \`offset\` BIGINT METADATA VIRTUAL)
      ${onTopic(topic, `'key.format' = 'raw', 'key.fields' = 'k', 'value.format' = 'raw', 'value.fields-include' = 'EXCEPT_KEY', ${start}`)};
      SELECT k, UPPER(line), sent, \`offset\` FROM t LIMIT 2`);
    expect(lines).to.deep.equal(['b B! 2024-03-05T01:02:03.123000Z 1', 'c C! 2024-03-05T01:02:03.123000Z 2']);
  });

  it("inserts exactly once, and resumes from the group's offsets", async () => {
    const topic = await kafka.createTopic(3);
    const script = `SET 'execution.checkpointing.interval' = '50 ms';
      CREATE TABLE t (id BIGINT) ${onTopic(topic, `'format' = 'json', 'properties.group.id' = '${topic}'`)};
      CREATE TABLE halves (id BIGINT) ${inShop('halves', { 'write.delivery-guarantee': 'exactly-once', 'write.enable-table-creation': true })};
      INSERT INTO halves SELECT id / 2 FROM t WHERE id % 2 = 0`;
    for (const round of [0, 1]) {
      await kafka.send(topic, numbered(200, round * 200, 3));
      const stop = new AbortController();
      const running = sqlOn(bigquery).run(script, { signal: stop.signal });
      const arrived = eventually(
        async () =>
          (await bigquery.table('shop.halves')) && (await bigquery.rows('shop.halves')).length >= (round + 1) * 100,
      );
      await Promise.all([running, arrived.finally(() => stop.abort())]);
    }
    expect(idsOf(await bigquery.rows('shop.halves'))).to.deep.equal(range(200));
  });

  it('leaves out a key of the payload that has the name of a METADATA column', async () => {
    const topic = await kafka.createTopic(1);
    await kafka.send(topic, [
      { key: 'sent', value: '{"id":1,"offset":"theirs","Topic":7,"k":"held"}' },
      { key: 'sent', value: '{"id":2}' },
    ]);
    const select = (more) =>
      sqlOn(bigquery).lines(`
        CREATE TABLE t (id BIGINT, k STRING, \`offset\` BIGINT METADATA, topic STRING METADATA VIRTUAL)
        ${onTopic(topic, `'value.format' = 'json', 'key.format' = 'raw', 'key.fields' = 'k'${more}`)};
        SELECT * FROM t LIMIT 2`);
    expect(await select(", 'value.fields-include' = 'EXCEPT_KEY'")).to.deep.equal([
      `1 sent 0 ${topic}`,
      `2 sent 1 ${topic}`,
    ]);
    expect(await select('')).to.deep.equal([`1 held 0 ${topic}`, `2 sent 1 ${topic}`]);
  });

  it('refuses two columns with the same metadata', async () => {
    const columns = "id BIGINT, a BIGINT METADATA FROM 'offset', b BIGINT METADATA FROM 'offset'";
    const plan = sqlOn(bigquery).run(
      `CREATE TABLE t (${columns}) ${onTopic('any', "'format' = 'json'")}; EXPLAIN SELECT * FROM t`,
    );
    expect((await expectFailure(plan, 'BAD_SQL')).message).to.include("metadata 'offset'");
  });

  /** Runs an INSERT in the topic's own group until its table has `count` rows. Gives those and the warnings. */
  async function insert(topic, count, { keys = '', where = 'TRUE', group = topic } = {}) {
    const table = topic.replace('-', '_');
    const warnings = [];
    const stop = new AbortController();
    const running = sqlOn(bigquery, { logger: { ...silentLogger, warn: (line) => warnings.push(line) } }).run(
      `SET 'execution.checkpointing.interval' = '50 ms';
      CREATE TABLE t (id BIGINT) ${onTopic(topic, `'format' = 'json', 'properties.group.id' = '${group}'${keys}`)};
      CREATE TABLE o (id BIGINT) ${inShop(table, { 'write.delivery-guarantee': 'exactly-once', 'write.enable-table-creation': true })};
      INSERT INTO o SELECT id FROM t WHERE ${where}`,
      { signal: stop.signal },
    );
    const rows = async () => ((await bigquery.table(`shop.${table}`)) ? bigquery.rows(`shop.${table}`) : []);
    const arrived = eventually(async () => stop.signal.aborted || (await rows()).length >= count);
    await Promise.all([running, arrived].map((step) => step.finally(() => stop.abort())));
    return { ids: idsOf(await rows()), warnings: warnings.filter((line) => line.includes('Group')) };
  }

  it("warns when an old group's offsets win over earliest-offset, and a new group id starts there", async () => {
    const topic = await kafka.createTopic(1);
    await kafka.send(topic, numbered(5));
    for (const groupId of [topic, `${topic}-quiet`]) await setOffset(kafka, topic, 4, groupId);
    const keys = ", 'scan.startup.mode' = 'earliest-offset'";
    const { ids, warnings } = await insert(topic, 1, { keys });
    expect(ids).to.deep.equal([4]);
    expect(warnings.join()).to.match(/such as 4 in .* choose a new group id/);
    expect(await insert(topic, 6, { keys, group: `${topic}-new` })).to.deep.equal({
      ids: [0, 1, 2, 3, 4, 4],
      warnings: [],
    });
    expect((await insert(topic, 7, { group: `${topic}-quiet` })).warnings).to.deep.equal([]);
  });

  it('tells how an edited statement can go on in its group', async () => {
    const topic = await kafka.createTopic(1);
    await kafka.send(topic, numbered(4));
    await insert(topic, 4);
    await kafka.send(topic, numbered(4, 4));
    const edited = () => insert(topic, 6, { where: 'id % 2 = 0' });
    const { message } = await expectFailure(edited(), 'CHECKPOINT_MISMATCH');
    expect(message).to.include('--reset-offsets --to-current').and.not.include('--fresh');
    // That command commits each offset again, without its metadata.
    const [{ partitions }] = await kafka.admin.fetchOffsets({ groupId: topic, topics: [topic] });
    await setOffset(kafka, topic, partitions[0].offset);
    expect((await edited()).ids).to.deep.equal([0, 1, 2, 3, 4, 6]);
    expect(message).to.include('start over with a new groupId');
    const anew = await insert(topic, 8, { where: 'id > 5', group: `${topic}-new` });
    expect(anew.ids).to.deep.equal([0, 1, 2, 3, 4, 6, 6, 7]);
  });
});
