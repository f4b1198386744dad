// The WITH keys of every table that can be written. Flink has none for bad rows, since it drops them.
import { sqlKey } from '../spellings/spelling.js';
import { anyText, number, oneOf } from '../spellings/sql-values.js';

export const ON_BAD_ROW_KEY = sqlKey('write.on-bad-row', oneOf('fail', 'skip'));
export const MAX_BAD_ROWS_KEY = sqlKey('write.max-bad-rows', number);
export const DEAD_LETTER_KEYS = { 'write.dead-letters': anyText };
