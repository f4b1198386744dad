import type * as KafkaJs from 'kafkajs';
import { loadOptional } from '../../../../core/optional-dependency.js';

export type KafkaJsLibrary = Omit<typeof KafkaJs, 'default'>;

export async function loadKafkaJs(): Promise<KafkaJsLibrary> {
  return (await loadOptional(() => import('kafkajs'), 'kafkajs', 'Reading from Kafka')).default;
}
