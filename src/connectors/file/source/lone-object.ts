import { ValueError } from '../../../schema/values/value-error.js';
import { isJsonObject, parseRoughJson } from '../json/exact-json.js';
import type { RecordFile, Warn } from './record-file.js';

/** The columns of a table have the same index, and its rows the same columns. The records of one row have neither. */
function shareKeys([first = {}, second]: readonly object[]): boolean {
  return second === undefined || Object.keys(first).some((key) => Object.hasOwn(second, key));
}

/** True for a table that was saved by columns or by keys. An array of objects gets a warning of its own. */
function holdsTable(text: string, leastMembers: number): boolean {
  try {
    const members = Object.values(parseRoughJson(text) ?? {}) as unknown[];
    const isColumn = (member: unknown): boolean => Array.isArray(member) && !member.some(isJsonObject);
    return (
      members.length >= leastMembers && (members.every(isJsonObject) ? shareKeys(members) : members.every(isColumn))
    );
  } catch (error) {
    if (error instanceof ValueError) return false;
    throw error;
  }
}

/** Warns if all of a JSON file turns out to be one row of nothing but objects, or of nothing but arrays. */
export function noticingLoneObject(file: RecordFile, name: string, rowsAt: string | undefined, warn: Warn): RecordFile {
  return {
    ...file,
    async *batches(reading) {
      let count = 0;
      let only: unknown;
      for await (const batch of file.batches(reading)) {
        count += batch.records.length;
        only = count === 1 ? (only ?? batch.records[0]) : undefined;
        yield batch;
      }
      if (reading.from !== undefined || typeof only !== 'string') return;
      if (rowsAt !== undefined) {
        if (holdsTable(only, 2))
          warn(
            `${name} gives one row at ${JSON.stringify(rowsAt)}. If its members are the rows, save them as an array of objects.`,
          );
        return;
      }
      if (!holdsTable(only, 1)) return;
      warn(
        `${name} is one object, so it is read as one row. If it is a table saved by columns or by keys, as pandas does by default, save it with a JSON object for each row: to_json(orient='records'). If it is one row, --rows-at . says so.`,
      );
    },
  };
}
