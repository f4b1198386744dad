import { type FileMetaData, parquetSchema, type RowGroup } from 'hyparquet';
import type { TableField } from '../../core/field.js';
import { parseSchema, toTableFields } from '../../schema/table-schema.js';
import { type DecodedRows, type RowFileDecoder, type StoredFile, UnreadableRow } from '../row-file/stored-file.js';
import { readFooter } from './footer.js';
import { PageReader } from './page-reader.js';
import { COLUMNS_KEY, WRITER_NAME } from './parquet-schema.js';
import { rawColumnsOf } from './raw-columns.js';
import { type RowAssembly, rowAssembly } from './row-assembly.js';

/** Values in one batch, over all columns. */
const BATCH_VALUES = 100_000;

/** Other tools carry the key along when they rewrite a file, whatever they do to its columns. */
function declaredFields({ created_by: writer, key_value_metadata: entries }: FileMetaData): unknown {
  const text = writer === WRITER_NAME ? entries?.find(({ key }) => key === COLUMNS_KEY)?.value : undefined;
  return text === undefined ? undefined : JSON.parse(text);
}

function startGroup({ leaves }: RowAssembly, file: StoredFile, { columns }: RowGroup): void {
  leaves.forEach((leaf, index) => {
    const chunk = columns[index];
    if (!chunk?.meta_data || chunk.file_path || chunk.meta_data.type !== leaf.levels.element.type) {
      throw new RangeError('a row group does not hold the columns of the schema');
    }
    leaf.start(new PageReader(file, chunk.meta_data, leaf.levels));
  });
}

async function nextRows({ leaves, read, fault }: RowAssembly, wanted: number): Promise<DecodedRows['rows']> {
  let count = wanted;
  for (const leaf of leaves) count = await leaf.load(count);
  const rows: DecodedRows['rows'] = [];
  while (rows.length < count) {
    fault.error = undefined;
    const row = read();
    rows.push(fault.error ? new UnreadableRow(row, fault.error) : row);
  }
  return rows;
}

/** Opens a Parquet file. Damage shows as errors of many kinds, which the caller names. */
export async function parquetFileDecoder(opened: StoredFile): Promise<RowFileDecoder> {
  const footer = await readFooter(opened);
  const schema = parquetSchema(footer);
  const total = Number(footer.num_rows);
  const fields: TableField[] = toTableFields(
    parseSchema(declaredFields(footer) ?? rowAssembly(schema).fields, { checkNames: false }),
  );
  const counts = footer.row_groups.map((group) => Number(group.num_rows));
  if (fields.length === 0) throw new RangeError('it has no columns');
  if (counts.some((count) => !(count >= 0)) || counts.reduce((sum, count) => sum + count, 0) !== total) {
    throw new RangeError('its row groups do not add up to its rows');
  }

  async function* rows(file: StoredFile, skip: number, batchSize: number): AsyncGenerator<DecodedRows> {
    const assembly = rowAssembly(schema);
    const step = Math.min(batchSize, Math.ceil(BATCH_VALUES / assembly.leaves.length));
    let row = 0;
    for (const group of footer.row_groups) {
      const end = row + Number(group.num_rows);
      if (end <= Math.max(skip, row)) {
        row = end;
        continue;
      }
      startGroup(assembly, file, group);
      while (row < end) {
        const isSkipped = row < skip;
        const batch = await nextRows(assembly, Math.min(step, (isSkipped ? skip : end) - row));
        row += batch.length;
        if (row === end && !assembly.leaves.every((leaf) => leaf.isDone))
          throw new RangeError('a column has more rows than its group');
        if (!isSkipped) yield { rows: batch, bytesRead: Math.round((file.size * row) / total) };
      }
    }
  }
  return { fields, rawColumns: rawColumnsOf(footer, schema), rows };
}
