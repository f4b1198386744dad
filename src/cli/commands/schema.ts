import { toAvroSchema } from '../../codec/avro/schema-conversion.js';
import { rowTypeSource } from '../../schema/row-type.js';
import { parseSchema } from '../../schema/table-schema.js';
import { askGoogle } from '../../jobs/open-google.js';
import type { Invocation } from '../invocation.js';
import { printJson, printLines } from '../output/stdout.js';

interface SchemaFlags {
  readonly format?: 'json' | 'avro' | 'typescript';
}

export async function schema(
  [table = '']: string[],
  { format = 'json' }: SchemaFlags,
  invocation: Invocation,
): Promise<void> {
  const { tableId, fields } = await askGoogle(await invocation.connection(), invocation, async (google) => {
    const name = await google.resolveTable(table);
    return { ...name, fields: (await google.tables.get(name)).schema?.fields ?? [] };
  });
  const columns = (): ReturnType<typeof parseSchema> => parseSchema(fields, { checkNames: false });
  if (format === 'typescript') return printLines(rowTypeSource(columns(), tableId).trimEnd().split('\n'));
  const value = format === 'avro' ? toAvroSchema(columns()) : fields;
  return invocation.flags.json ? printJson(value) : printLines(JSON.stringify(value, null, 2).split('\n'));
}
