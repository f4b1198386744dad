import type { FileHandle } from 'node:fs/promises';
import type { RowFileEncoder } from '../../../codec/row-file/row-file-encoder.js';
import type { Origins } from '../../../core/rejection.js';
import type { SinkWriter, WriterContext } from '../../../core/sink.js';
import { ValueError } from '../../../schema/values/value-error.js';
import { onFile } from '../file-error.js';
import { extended, writeAt } from './content.js';
import type { FilePart, OutputFile } from './output-file.js';
import type { PartEncoders } from './part-encoders.js';

export interface PartPlan {
  readonly encoders: PartEncoders;
  /** Where the first part goes. */
  readonly offset: number;
  /** How much is gathered for each write, which in Parquet is a row group. */
  readonly bufferBytes: number;
  /** True if the first part is made even without rows, as the output needs its header. */
  readonly beginsFile: boolean;
  /** True if the commit decides where a part goes, and so whether the header goes before it. */
  readonly isShared: boolean;
  /** Throws if the output has lost rows that were committed, or has gained others' after these bytes. */
  readonly checkOutput: (ownBytes: number) => Promise<void>;
}

/** Stages the rows between two checkpoints in one hidden file. */
export class PartWriter implements SinkWriter<unknown, FilePart> {
  private encoder: RowFileEncoder;
  private isDue: boolean;
  private part: FilePart;
  private handle: Promise<FileHandle> | undefined;
  private partCount = 0;

  constructor(
    private readonly output: OutputFile,
    private readonly plan: PartPlan,
    private readonly context: WriterContext,
  ) {
    this.encoder = plan.encoders.next();
    this.isDue = plan.beginsFile;
    this.part = this.emptyPart(plan.offset);
  }

  async write(rows: unknown[], origins?: Origins): Promise<void> {
    for (let index = 0; index < rows.length; index++) {
      try {
        this.encoder.add(rows[index]);
        this.isDue = true;
      } catch (error) {
        if (!(error instanceof ValueError)) throw error;
        this.context.reject(rows[index], error.rejection, origins?.(index));
      }
      if (this.encoder.bufferedBytes >= this.plan.bufferBytes) await this.stage(this.encoder.take());
    }
  }

  async prepareCommit(): Promise<FilePart[]> {
    // Here too, since a job whose last checkpoint has no rows ends without a commit.
    await this.plan.checkOutput(this.part.offset);
    if (!this.isDue) return [];
    await this.stage(this.encoder.finish());
    const opening = this.plan.isShared ? Buffer.from(this.plan.encoders.opening()).toString('base64') : undefined;
    if (opening && this.handle === undefined) await this.put(Buffer.alloc(0));
    const { part } = this;
    const handle = await this.handle;
    if (handle) {
      await onFile('write', this.output.name, async () => {
        await handle.datasync();
        await handle.close();
        await this.output.syncDirectory();
      });
    }
    [this.handle, this.isDue, this.encoder] = [undefined, false, this.plan.encoders.next()];
    this.part = this.emptyPart(part.offset + part.length);
    return handle ? [{ ...part, ...(opening !== undefined && { opening }) }] : [];
  }

  async close(): Promise<void> {
    const { staged } = this.part;
    const handle = await this.handle?.catch(() => undefined);
    if (handle === undefined) return;
    await handle.close();
    await this.output.removeStaged([staged]);
  }

  private emptyPart(offset: number): FilePart {
    return { staged: this.output.stagedName(this.context, this.partCount++), offset, length: 0, crc32: 0 };
  }

  private async stage(bytes: Uint8Array): Promise<void> {
    const isFirst = !this.plan.isShared && this.part.offset + this.part.length === 0;
    for (const piece of isFirst ? [this.plan.encoders.opening(), bytes] : [bytes])
      if (piece.length > 0) await this.put(piece);
  }

  private async put(bytes: Uint8Array): Promise<void> {
    this.context.signal.throwIfAborted();
    const { part } = this;
    await onFile('write', this.output.name, async () => {
      await writeAt(await (this.handle ??= this.output.createStaged(part.staged)), bytes, part.length);
    });
    this.part = { ...part, ...extended(part, bytes) };
  }
}
