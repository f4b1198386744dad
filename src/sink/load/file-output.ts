import type { RowFileEncoder } from '../../codec/row-file/row-file-encoder.js';
import { uniqueId } from '../../core/context.js';
import type { Column } from '../../schema/table-schema.js';
import type { AppendMaking } from '../append/append-output.js';
import type { Folder, LoadFile } from '../stored-forms.js';
import type { TargetTable } from '../table/target-table.js';
import type { RowOutput } from '../writer/row-output.js';
import { BLOCK_BYTES, fileEncoders } from './load-format.js';
import { schemaIdOf } from './one-schema.js';
import { PartitionKeys } from './partition-keys.js';

interface OpenFile {
  readonly columns: readonly Column[];
  readonly encoder: RowFileEncoder;
  readonly chunks: Uint8Array[];
  bytes: number;
  rows: number;
}

/** Writes one table's rows to files in Cloud Storage. Each is made whole in memory, so that its upload can be repeated. */
export class FileOutput implements RowOutput<LoadFile> {
  private file: OpenFile | undefined;
  private uploading = 0;
  private readonly uploaded: LoadFile[] = [];
  private readonly blockBytes: number;
  private readonly keys: PartitionKeys | undefined;

  private constructor(
    private readonly making: AppendMaking,
    private readonly table: TargetTable,
    private readonly folder: Folder,
    private readonly newEncoder: (columns: readonly Column[]) => RowFileEncoder,
  ) {
    this.blockBytes = Math.min(BLOCK_BYTES, making.settings.maxInFlightBytes);
    this.keys = PartitionKeys.of(making, table);
  }

  static async open(making: AppendMaking, table: TargetTable, folder: Folder): Promise<FileOutput> {
    return new FileOutput(making, table, folder, await fileEncoders(making.settings));
  }

  add(row: unknown): boolean {
    const { columns } = this.table;
    if (this.file?.columns !== columns) this.upload();
    const file = (this.file ??= { columns, encoder: this.newEncoder(columns), chunks: [], bytes: 0, rows: 0 });
    file.encoder.add(row);
    file.rows++;
    this.keys?.add(row);
    if (file.encoder.bufferedBytes < this.blockBytes) return true;
    const chunk = file.encoder.take();
    file.chunks.push(chunk);
    file.bytes += chunk.length;
    if (file.bytes >= this.making.settings.maxInFlightBytes / 2) this.upload();
    return false;
  }

  makeRoom(): Promise<void> {
    return this.making.load.untilRoom();
  }

  async prepare(): Promise<LoadFile[]> {
    this.upload();
    await this.making.load.until(() => this.uploading === 0);
    return this.uploaded.splice(0);
  }

  close(): void {
    this.file = undefined;
  }

  private upload(): void {
    const { file, folder } = this;
    const { google, settings, load, metrics } = this.making;
    this.file = undefined;
    if (file === undefined || file.rows === 0) return;
    const bytes = Buffer.concat([...file.chunks, file.encoder.finish()]);
    const { rows, columns } = file;
    this.keys?.note();
    const object = { bucket: folder.bucket, name: `${folder.prefix}${uniqueId()}.${settings.intermediateFormat}` };
    this.uploading++;
    load.change(bytes.length);
    // With the precondition, a repeat needs no right to overwrite, and a late try cannot replace a file under a load.
    google.objects.upload(object, bytes, { ifGenerationMatch: '0' }).then(
      () => {
        if (google.context.signal.aborted) return;
        this.uploaded.push({ v: 1, ...object, rows, schema: schemaIdOf(columns), at: google.context.clock.now() });
        this.uploading--;
        metrics.acknowledged(rows, true);
        load.change(-bytes.length);
      },
      (error: unknown) => load.fail(error),
    );
  }
}
