import { EXAMPLES, runExample } from '../../support/manual/examples.js';
import { useBroker } from '../../support/kafka/fixtures.js';

describe("the manual's Kafka examples", function () {
  this.timeout(180_000);
  const kafka = useBroker();

  for (const example of EXAMPLES.filter(({ needs }) => needs === 'kafka')) {
    it(`${example.place} runs against a broker`, async () => {
      const topic = await kafka.createTopic();
      await kafka.send(topic, [{ value: '{"id":7,"total":19.99}' }, { value: '{broken' }]);
      await runExample(example, (text) =>
        text
          .replaceAll('localhost:9092', kafka.address)
          .replace(/(?<=topics: \['?)orders/, topic)
          .replace('orders-to-bigquery', topic),
      );
    });
  }
});
