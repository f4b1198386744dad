import { expect } from 'chai';
import { checkSource } from '../../../src/testing/index.js';
import { range } from '../../support/sequences.js';
import { CLIENT_NAME } from '../../support/kafka/broker.js';
import { numbered, useBroker } from '../../support/kafka/fixtures.js';

describe(`kafkaSource under the conformance checks, on ${CLIENT_NAME}`, () => {
  const kafka = useBroker();

  it('resumes from every position, also inside a partition', async () => {
    const topic = await kafka.createTopic(2);
    await kafka.send(topic, numbered(2400, 0, 2));
    const { crashes } = await checkSource({
      source: () => kafka.source({ topics: [topic] }),
      rows: range(2400).map((id) => ({ id })),
      keyOf: ({ id }) => Number(id),
      settleMs: 1000,
    });
    expect(crashes).to.include.members(['after restore', 'after batch 1', 'after batch 4']);
  }).timeout(300_000);
});
