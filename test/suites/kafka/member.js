// One member of the group in million.suite.ts.
import { bigQuerySink, pipeline } from 'bqstream';
import { kafkaSource } from 'bqstream/kafka';
import { ambushed, untilTerminated } from '../../support/ambush.js';
import { kafkaClient } from '../../support/kafka/clients.js';

const { address, confluentFolder, topic, connection } = JSON.parse(process.argv[2]);
const client = kafkaClient(address, confluentFolder);
const signal = untilTerminated();
process.send('ready');

await pipeline(kafkaSource({ client, topics: [topic], groupId: topic, sessionTimeoutMs: 6000 }))
  .to(ambushed(bigQuerySink({ ...connection, table: 'shop.events', deliveryGuarantee: 'exactly-once' })))
  .run({ checkpointIntervalMs: 500, restartStrategy: { type: 'exponential-delay' }, signal });
