import { parquetMetadata, parquetReadObjects, parquetSchema, type SchemaElement, type SchemaTree } from 'hyparquet';
import { compressors } from 'hyparquet-compressors';
import { isUint8Array } from '../../core/built-ins.js';
import { invalid } from '../api-error.js';
import type { LoadConfiguration } from '../jobs/configuration.js';
import { CellError, type Cell, type Cells } from '../values/cell.js';
import { fromBigEndian } from '../values/decimal.js';
import { floorDivide } from '../values/temporal.js';
import { loadZstd } from '../zstd.js';
import type { FileField, SourceFile } from './file-fields.js';

type Options = LoadConfiguration['parquetOptions'];

interface Loaded extends FileField {
  readonly convert: (value: unknown) => Cell;
}

type Leaf = Omit<Loaded, 'name' | 'mode'>;

const MODES = { REQUIRED: 'REQUIRED', OPTIONAL: 'NULLABLE', REPEATED: 'REPEATED' } as const;
const toBigInt = (value: unknown): bigint => BigInt(value as number | bigint);
const toText = (value: unknown): string => Buffer.from(value as Uint8Array).toString();

/** The annotation of a column in one spelling, whether the file uses the old one or the new. */
function annotationOf({ logical_type: logical, converted_type: converted }: SchemaElement): string {
  if (logical?.type === 'TIME' || logical?.type === 'TIMESTAMP') return `${logical.type}_${logical.unit}`;
  if (logical?.type === 'INTEGER') return `${logical.isSigned ? '' : 'U'}INT_${logical.bitWidth}`;
  return logical?.type === 'STRING' ? 'UTF8' : (logical?.type ?? converted ?? '');
}

function unsigned(value: unknown): bigint {
  if (typeof value === 'number') return BigInt(value >>> 0);
  if ((value as bigint) < 0n) throw new CellError('An unsigned value is too large for INT64');
  return value as bigint;
}

function leafOf(element: SchemaElement, options: Options): Leaf {
  const annotation = annotationOf(element);
  const [, kind, unit] = /^(TIME|TIMESTAMP)_(MILLIS|MICROS)$/.exec(annotation) ?? [];
  if (kind !== undefined) {
    const convert = (value: unknown): bigint => toBigInt(value) * (unit === 'MILLIS' ? 1000n : 1n);
    return kind === 'TIME' ? { type: 'TIME', convert } : { type: 'TIMESTAMP', alsoAs: 'DATETIME', convert };
  }
  if (annotation === 'DECIMAL') {
    const { precision, scale } = element.logical_type?.type === 'DECIMAL' ? element.logical_type : element;
    return {
      type: 'DECIMAL',
      precision,
      scale,
      convert: (value) => (isUint8Array(value) ? fromBigEndian(value) : toBigInt(value)),
    };
  }
  if (annotation === 'DATE') return { type: 'DATE', convert: Number };
  if (annotation === 'UTF8' || (annotation === 'ENUM' && options.enumAsString))
    return { type: 'STRING', alsoAs: 'GEOGRAPHY', convert: toText };
  if (/^U?INT_/.test(annotation)) return { type: 'INT64', convert: annotation.startsWith('U') ? unsigned : toBigInt };
  if (annotation !== '' && annotation !== 'ENUM')
    throw invalid(`The Parquet type ${annotation} of column ${element.name} is not supported.`);
  if (element.type === 'BOOLEAN') return { type: 'BOOL', convert: Boolean };
  if (element.type === 'INT32' || element.type === 'INT64') return { type: 'INT64', convert: toBigInt };
  if (element.type === 'INT96') return { type: 'TIMESTAMP', convert: (nanos) => floorDivide(nanos as bigint, 1000n) };
  return element.type === 'FLOAT' || element.type === 'DOUBLE'
    ? { type: 'FLOAT64', convert: Number }
    : { type: 'BYTES', convert: (value) => value as Uint8Array };
}

const member = (value: unknown, name: string): unknown => (value as Record<string, unknown>)[name];

function groupOf(children: readonly SchemaTree[], options: Options): Leaf {
  const fields = children.map((child) => fieldOf(child, options));
  return {
    type: 'RECORD',
    fields,
    convert: (value) => fields.map(({ name, convert }) => convert(member(value, name))),
  };
}

/** With list inference, the wrappers `list` and `element` are left out. */
function unwrapped(repeated: Loaded, tree: SchemaTree, isList: boolean): Loaded {
  const { name } = tree.element;
  const isWrapper =
    isList && repeated.fields?.length === 1 && repeated.name !== 'array' && repeated.name !== `${name}_tuple`;
  const element = isWrapper ? repeated.fields?.[0] : undefined;
  if (element?.mode === 'REPEATED') throw invalid(`Column ${name} is a list of lists, which is not supported.`);
  const convert = (value: unknown): Cell => {
    const items = value == null ? [] : (repeated.convert(member(value, repeated.name)) as Cell[]);
    return element ? items.map((item) => (item as Cells)[0] ?? null) : items;
  };
  return { ...(element ?? repeated), name, mode: 'REPEATED', convert };
}

function fieldOf(tree: SchemaTree, options: Options): Loaded {
  const { element, children } = tree;
  const [annotation, [child]] = [annotationOf(element), children];
  const unwraps =
    annotation === 'LIST'
      ? options.enableListInference
      : annotation === 'MAP' && options.mapTargetType === 'ARRAY_OF_STRUCT';
  if (unwraps && children.length === 1 && child?.element.repetition_type === 'REPEATED')
    return unwrapped(fieldOf(child, options), tree, annotation === 'LIST');
  const { convert, ...type } = child ? groupOf(children, options) : leafOf(element, options);
  const item = (value: unknown): Cell => (value == null ? null : convert(value));
  const mode = MODES[element.repetition_type ?? 'REQUIRED'];
  return {
    ...type,
    name: element.name,
    mode,
    convert: mode === 'REPEATED' ? (value) => Array.from((value ?? []) as unknown[], item) : item,
  };
}

/** The bundled zstd decoder can loop for ever on damaged input, so the reference one takes its place. */
async function decompressors(): Promise<typeof compressors> {
  const { decompress } = await loadZstd();
  return { ...compressors, ZSTD: (bytes, length) => decompress(bytes, { defaultHeapSize: length }) };
}

export async function openParquet(bytes: Buffer, options: Options): Promise<SourceFile> {
  const file = new Uint8Array(bytes).buffer;
  const annotated = parquetMetadata(file, { geoparquet: false });
  const { fields = [], convert } = groupOf(parquetSchema(annotated).children, options);
  // Without annotations hyparquet gives physical values, where it would round decimals and times.
  const metadata = {
    ...annotated,
    schema: annotated.schema.map(({ converted_type, logical_type, ...physical }) => physical),
  };
  const reading = {
    file,
    metadata,
    compressors: await decompressors(),
    utf8: false,
    parsers: { timestampFromNanoseconds: (nanos: bigint) => nanos },
  };

  async function* batches(): AsyncIterable<Cells[]> {
    let rowStart = 0;
    for (const group of metadata.row_groups) {
      const rowEnd = rowStart + Number(group.num_rows);
      yield (await parquetReadObjects({ ...reading, rowStart, rowEnd })).map((row) => convert(row) as Cells);
      rowStart = rowEnd;
    }
  }
  return { fields, batches: batches() };
}
