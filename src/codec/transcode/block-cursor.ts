import type { Column } from '../../schema/table-schema.js';
import type { RowBuffer, RunBounds } from '../proto/row-buffer.js';
import { avroTranscoder, type TranscodeCursor } from './avro-to-proto.js';

type Block = { readonly bytes: Uint8Array; readonly rowCount: number } & (
  { readonly avroSchema: string } | { readonly descriptor: Uint8Array }
);

/** Hands on rows that a `RowBuffer` has framed. */
class FramedCursor implements TranscodeCursor {
  private at = 0;

  constructor(
    private readonly bytes: Uint8Array,
    public remaining: number,
  ) {}

  append(out: RowBuffer): void {
    this.appendRun(out, { wanted: out.length + 1, most: Infinity });
  }

  appendRun(out: RowBuffer, { wanted, most }: RunBounds): number {
    const { at: first, remaining } = this;
    /** From a place in the block to its place in the buffer. */
    const distance = out.length - first;
    for (; this.remaining > 0 && this.at + distance < wanted; this.remaining--) {
      const end = this.endOfRow();
      if (end + distance > most) break;
      out.addRow(this.at + distance);
      this.at = end;
    }
    out.reserve(this.at - first);
    out.bytes.set(this.bytes.subarray(first, this.at), out.length);
    out.length = this.at + distance;
    return remaining - this.remaining;
  }

  private endOfRow(): number {
    let from = this.at + 1;
    let size = 0;
    for (let shift = 0, byte = 0x80; byte > 0x7f; shift += 7) {
      byte = this.bytes[from++] as number;
      size |= (byte & 0x7f) << shift;
    }
    return from + size;
  }
}

/** Gives a block's rows as encoded rows of these columns, which have this descriptor. Undefined if they must become objects. */
export function blockCursor(
  block: Block,
  columns: readonly Column[],
  descriptor: Uint8Array,
): TranscodeCursor | undefined {
  const { bytes, rowCount } = block;
  if ('avroSchema' in block) return avroTranscoder(block.avroSchema, columns)?.open(bytes, rowCount);
  return Buffer.compare(block.descriptor, descriptor) === 0 ? new FramedCursor(bytes, rowCount) : undefined;
}
