import { UnsupportedSql } from '../../sql/sql-error.js';
import { flag, oneOf } from './sql-values.js';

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
