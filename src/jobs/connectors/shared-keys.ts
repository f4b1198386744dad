// The WITH keys that several kinds of table have.
import { UnsupportedSql } from '../../sql/sql-error.js';
import { sqlKey } from '../spellings/spelling.js';
import { anyText, flag, number, oneOf } from '../spellings/sql-values.js';

// Flink has no keys for bad rows, since it drops them.
export const ON_BAD_ROW_KEY = sqlKey('write.on-bad-row', oneOf('fail', 'skip'));
export const MAX_BAD_ROWS_KEY = sqlKey('write.max-bad-rows', number);
export const DEAD_LETTER_KEYS = { 'write.dead-letters': anyText };

/** The keys of Flink's `json` format, for files and for Kafka. */
export const JSON_KEYS = {
  'json.ignore-parse-errors': flag,
  'json.fail-on-missing-field': (text: string) => {
    if (!flag(text)) return false;
    throw new UnsupportedSql("'json.fail-on-missing-field' = 'true'", undefined, 'Declare the column NOT NULL');
  },
  // Both forms are always read.
  'json.timestamp-format.standard': oneOf('SQL', 'ISO-8601'),
};
