import { readFileSync } from 'node:fs';
import { expect } from 'chai';

const text = (path) => readFileSync(new URL(`../../../${path}`, import.meta.url), 'utf8');

describe('the Kafka clients, whose private members the source uses', () => {
  it('are accepted only in the versions that the suite runs', () => {
    const { peerDependencies } = JSON.parse(text('package.json'));
    expect(peerDependencies.kafkajs).to.equal(JSON.parse(text('node_modules/kafkajs/package.json')).version);
    const confluent = peerDependencies['@confluentinc/kafka-javascript'];
    expect(confluent).to.match(/^\d+\.\d+\.\d+$/);
    expect(text('test/support/kafka/install-confluent.sh')).to.include(confluent);
  });
});
