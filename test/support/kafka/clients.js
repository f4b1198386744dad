import { createRequire } from 'node:module';
import kafkajs from 'kafkajs';

/** @param confluentFolder - where install-confluent.sh has built Confluent's client; without it, the client is kafkajs */
export function kafkaClient(address, confluentFolder) {
  if (!confluentFolder) return new kafkajs.Kafka({ brokers: [address], logLevel: 0, connectionTimeout: 20_000 });
  const { Kafka } = createRequire(`${confluentFolder}/`)('@confluentinc/kafka-javascript').KafkaJS;
  return new Kafka({ 'enable.metrics.push': false, kafkaJS: { brokers: [address], logLevel: 0 } });
}
