import type { FileMetaData, SchemaTree } from 'hyparquet';
import type { RawColumn } from '../row-file/stored-file.js';
import { arrowRawColumns } from './arrow-meanings.js';

const GEOMETRY = 'a geometry';
const MEANINGS: Readonly<Record<string, string>> = {
  VARIANT: 'a variant',
  BSON: 'a BSON document',
  GEOMETRY,
  GEOGRAPHY: GEOMETRY,
};

function annotatedColumns({ element, children, path }: SchemaTree): RawColumn[] {
  const meaning = MEANINGS[element.logical_type?.type ?? element.converted_type ?? ''];
  return meaning === undefined ? children.flatMap(annotatedColumns) : [{ path: path.join('.'), meaning }];
}

function geoColumns(json: string): RawColumn[] {
  const { columns } = JSON.parse(json) as { columns: object };
  return Object.keys(columns).map((path) => ({ path, meaning: GEOMETRY }));
}

/** The columns to which the footer gives a meaning that no column type here has. */
export function rawColumnsOf(footer: FileMetaData, schema: SchemaTree): RawColumn[] {
  const under = (wanted: string, read: (value: string) => RawColumn[]): RawColumn[] => {
    const value = footer.key_value_metadata?.find(({ key }) => key === wanted)?.value;
    try {
      return value === undefined ? [] : read(value);
    } catch {
      // The rows do not depend on another program's notes.
      return [];
    }
  };
  return [...annotatedColumns(schema), ...under('geo', geoColumns), ...under('ARROW:schema', arrowRawColumns)];
}
