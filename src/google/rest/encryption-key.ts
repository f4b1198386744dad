import type { TableResource } from './tables.js';

/** A table's key as a request must name it: without the version that `tables.get` may report (J20). */
export function keyOf({ encryptionConfiguration }: TableResource): { kmsKeyName: string } | undefined {
  const name = encryptionConfiguration?.kmsKeyName;
  return name ? { kmsKeyName: name.replace(/\/cryptoKeyVersions\/[^/]*$/, '') } : undefined;
}
