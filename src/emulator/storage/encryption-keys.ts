import { isRecord } from '../../core/built-ins.js';
import { invalid } from '../api-error.js';
import type { Backend } from '../backend.js';
import type { DatasetReference } from './resources.js';

export function keyNameOf(configuration: unknown): string | undefined {
  const name = isRecord(configuration) ? configuration.kmsKeyName : undefined;
  return typeof name === 'string' && name !== '' ? name : undefined;
}

/** A table may report the version of its key, but no request may name one (J20). */
export function checkKeyName(configuration: unknown): void {
  const name = keyNameOf(configuration);
  if (name?.includes('/cryptoKeyVersions/')) throw invalid(`The Cloud KMS key ${name} must not name a key version.`);
}

/** For a query or a new table (J20). */
export function checkKey({ settings }: Backend, configuration: unknown, what: 'queries' | 'tables'): void {
  checkKeyName(configuration);
  if (settings.requireKmsKeys && keyNameOf(configuration) === undefined)
    throw invalid(`Your administrator requires that you specify an encryption key for ${what} in this project.`);
}

/** A new table that names no key takes its dataset's. */
export function checkTableKey(backend: Backend, dataset: DatasetReference, configuration: unknown): void {
  const inherited = backend.catalog.findDataset(dataset)?.settings.defaultEncryptionConfiguration;
  checkKey(backend, configuration ?? inherited, 'tables');
}
