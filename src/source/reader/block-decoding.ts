import type { RecordBatch } from 'apache-arrow';
import type { ArrowDecoder } from '../../codec/arrow/block-decoder.js';
import { avroDecoder } from '../../codec/avro/block-decoder.js';
import { BqStreamError } from '../../core/errors.js';
import type { Row } from '../../core/field.js';
import type { RowBlock } from '../../core/row-block.js';
import type { ReaderContext } from '../../core/source.js';
import type { EncodedBlock } from '../../google/read/read-rows-call.js';
import { ValueError } from '../../schema/values/value-error.js';
import type { ReadPlan } from '../read-plan.js';

/** Some rows of a block, in the form that a batch carries. */
export interface Piece<T> {
  readonly rowCount: number;
  readonly rows: T[];
  readonly block?: RowBlock;
}

/** Gives the function that takes up to so many of a block's next rows. */
export type BlockOpener<T> = (
  plan: ReadPlan,
  block: EncodedBlock,
  context: ReaderContext,
) => Promise<(most: number) => Piece<T>>;

/** Row objects from more bytes than this outlive the young generation, which makes a read 40% slower. */
const OBJECT_PIECE_BYTES = 256 * 1024;

async function payloadOf({ bytes, uncompressedSize }: EncodedBlock): Promise<Uint8Array> {
  if (uncompressedSize <= 0) return bytes;
  const { decompressLz4Block } = await import('../../codec/compression/lz4.js');
  return decompressLz4Block(bytes, uncompressedSize);
}

async function arrowDecoderOf({ settings }: ReadPlan, schema: Uint8Array): Promise<ArrowDecoder> {
  const { arrowDecoder } = await import('../../codec/arrow/block-decoder.js');
  return arrowDecoder(schema, settings);
}

/** Rows as objects, or as Avro bytes for a sink that takes them so. */
export const openRows: BlockOpener<Row> = async (plan, block, context) => {
  const { schema, rowCount } = block;
  const bytes = await payloadOf(block);
  const mostObjects = Math.max(1, Math.floor((rowCount * OBJECT_PIECE_BYTES) / bytes.length));
  const objectsFrom = (cursor: { read(most: number): Row[] }, most: number): Piece<Row> => {
    const rows = cursor.read(Math.min(most, mostObjects));
    return { rowCount: rows.length, rows };
  };
  if (schema.format === 'ARROW') {
    const cursor = (await arrowDecoderOf(plan, schema.bytes)).open(bytes, rowCount);
    return (most) => objectsFrom(cursor, most);
  }
  const decoder = avroDecoder(schema.json, plan.settings);
  const cursor = decoder.open(bytes, rowCount);
  return (most) => {
    if (!context.acceptsBlocks) return objectsFrom(cursor, most);
    const count = Math.min(most, cursor.remaining);
    const slice = cursor.slice(count);
    const decode = (): Row[] => decoder.decode(slice, count);
    return { rowCount: count, rows: [], block: { rowCount: count, bytes: slice, avroSchema: schema.json, decode } };
  };
};

/** Each piece is one Arrow record batch. */
export const openRecordBatches: BlockOpener<RecordBatch> = async (plan, block) => {
  if (block.schema.format !== 'ARROW') throw new BqStreamError('BAD_RESPONSE', 'An Arrow session gave Avro rows.');
  const batch = (await arrowDecoderOf(plan, block.schema.bytes)).recordBatch(await payloadOf(block));
  let start = 0;
  return (most) => {
    const rowCount = Math.min(most, block.rowCount - start);
    return { rowCount, rows: [rowCount === block.rowCount ? batch : batch.slice(start, (start += rowCount))] };
  };
};

/** Decodes a block piece by piece, so that no batch exceeds `maxRecordsPerSplitFetch`. */
export async function* piecesOf<T>(
  open: BlockOpener<T>,
  plan: ReadPlan,
  block: EncodedBlock,
  context: ReaderContext,
): AsyncGenerator<Piece<T>> {
  try {
    let startedAt = performance.now();
    const take = await open(plan, block, context);
    for (let left = block.rowCount; left > 0; startedAt = performance.now()) {
      const piece = take(plan.settings.maxRecordsPerSplitFetch);
      context.metrics.count('parseTimeMs', performance.now() - startedAt);
      left -= piece.rowCount;
      yield piece;
    }
  } catch (cause) {
    if (!(cause instanceof ValueError)) throw cause;
    throw new BqStreamError(cause.code, `Could not read ${plan.label}: ${cause.message}`, { cause });
  }
}
