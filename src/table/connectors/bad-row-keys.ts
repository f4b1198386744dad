import { fileSink } from '../../connectors/file/file-sink.js';
import type { BadRowPolicy } from '../../core/sink.js';
import type { DEAD_LETTER_KEYS } from '../../jobs/connectors/shared-keys.js';
import type { Parsed } from '../../jobs/spellings/sql-values.js';

export function deadLettersOf(keys: Parsed<typeof DEAD_LETTER_KEYS>): { onBadRow?: BadRowPolicy } {
  const path = keys['write.dead-letters'];
  return path === undefined ? {} : { onBadRow: fileSink({ path, saveMode: 'append' }) };
}
