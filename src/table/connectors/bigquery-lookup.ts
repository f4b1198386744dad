import type { TableDescriptor } from '../descriptor.js';
import type { Surroundings } from './connector.js';
import { given } from './properties.js';

/** The descriptor over the environment's options. */
export async function completed(descriptor: TableDescriptor, surroundings: Surroundings): Promise<TableDescriptor> {
  const { parallelism } = surroundings;
  const fallback = given({ readParallelism: parallelism, sinkParallelism: parallelism });
  return { ...fallback, ...given(await surroundings.bigQueryDefaults()), ...given(descriptor) };
}
