import { BqStreamError } from '../../core/errors.js';
import { deferred, type Deferred } from '../../core/waiting.js';
import type { Google } from '../connection.js';
import { GoogleError } from '../google-error.js';
import type { GrpcStream } from '../grpc/grpc-client.js';
import { decodeMessage, encodeMessage } from '../grpc/messages.js';

/** A place in a read stream: the number of its rows that have been received (R10). */
export interface StreamPosition {
  readonly stream: string;
  readonly offset: number;
}

export type BlockSchema =
  { readonly format: 'AVRO'; readonly json: string } | { readonly format: 'ARROW'; readonly bytes: Uint8Array };

/** One response that has rows, still encoded (R12). */
export interface EncodedBlock {
  readonly schema: BlockSchema;
  readonly bytes: Uint8Array;
  readonly rowCount: number;
  /** Above 0 if `bytes` is an LZ4 block (R14). */
  readonly uncompressedSize: number;
  /** The share of the stream that lies behind this block, roughly (R15). */
  readonly progress: number;
}

interface ReadRowsResponse {
  readonly avroSchema?: { readonly schema?: string };
  readonly arrowSchema?: { readonly serializedSchema?: Uint8Array };
  readonly avroRows?: { readonly serializedBinaryRows?: Uint8Array };
  readonly arrowRecordBatch?: { readonly serializedRecordBatch?: Uint8Array };
  readonly rowCount?: string;
  readonly uncompressedByteSize?: string;
  readonly stats?: { readonly progress?: { readonly atResponseEnd?: number } };
}

export interface ReadCallSettings {
  /** What is tried, to follow "Could not". */
  readonly action: string;
  /** How long the server may stay silent while a response is wanted. */
  readonly timeoutMs: number;
}

function schemaOf({ avroSchema, arrowSchema }: ReadRowsResponse): BlockSchema | undefined {
  if (avroSchema?.schema) return { format: 'AVRO', json: avroSchema.schema };
  return arrowSchema?.serializedSchema && { format: 'ARROW', bytes: arrowSchema.serializedSchema };
}

/** One ReadRows call. It takes a response only when asked, so a slow consumer holds one flow-control window at most. */
export class ReadRowsCall {
  private readonly opened: Promise<GrpcStream>;
  private readonly received: Buffer[] = [];
  private end: { readonly error: unknown } | undefined;
  private waiter: Deferred<void> | undefined;

  /** @param schema - the session's, if an earlier call has told it */
  constructor(
    private readonly google: Google,
    private readonly start: StreamPosition,
    private readonly settings: ReadCallSettings,
    private schema?: BlockSchema,
  ) {
    const { stream, offset } = start;
    const listener = {
      onMessage: (message: Buffer): void => {
        this.received.push(message);
        this.waiter?.resolve();
      },
      onEnd: (error?: unknown): void => this.finish(error),
    };
    const options = { action: settings.action, routing: { read_stream: stream } };
    this.opened = google.grpc.open('ReadRows', options, listener).then((call) => {
      call.send(encodeMessage('ReadRowsRequest', { readStream: stream, offset }));
      call.end();
      return call;
    });
    this.opened.catch(listener.onEnd);
  }

  /** The next block, or undefined after an OK status, which alone marks the end (R15). */
  async next(): Promise<EncodedBlock | undefined> {
    for (let message = await this.receive(); message; message = await this.receive()) {
      const response = decodeMessage<ReadRowsResponse>('ReadRowsResponse', message);
      // Only a call's first response can have the schema, and it may have no rows.
      this.schema ??= schemaOf(response);
      const rowCount = Number(response.rowCount ?? 0);
      const bytes = response.avroRows?.serializedBinaryRows ?? response.arrowRecordBatch?.serializedRecordBatch;
      if (rowCount === 0 && !response.avroRows?.serializedBinaryRows?.length) continue;
      if (this.start.offset > 0) this.schema ??= await this.schemaAtStart();
      if (this.schema === undefined || !(rowCount > 0)) {
        const lack = this.schema === undefined ? 'a schema' : 'their count';
        throw new BqStreamError('BAD_RESPONSE', `Could not ${this.settings.action}: rows came without ${lack}.`);
      }
      return {
        schema: this.schema,
        bytes: bytes ?? new Uint8Array(),
        rowCount,
        uncompressedSize: Number(response.uncompressedByteSize ?? 0),
        progress: response.stats?.progress?.atResponseEnd ?? 0,
      };
    }
    return undefined;
  }

  /** Makes a waiting `next` fail with this error, or with one that is not worth a retry. */
  cancel(error: unknown = new Error('The read was cancelled.')): void {
    this.finish(error);
    this.opened.then(
      (call) => call.cancel(),
      () => undefined,
    );
  }

  /** A call at an offset may come without the schema. A checkpoint holds none, but the stream's start has it. */
  private async schemaAtStart(): Promise<BlockSchema | undefined> {
    const call = new ReadRowsCall(this.google, { stream: this.start.stream, offset: 0 }, this.settings);
    try {
      return (await call.next())?.schema;
    } finally {
      call.cancel();
    }
  }

  private finish(error: unknown): void {
    this.end ??= { error };
    this.waiter?.resolve();
  }

  private async receive(): Promise<Buffer | undefined> {
    const call = await this.opened;
    if (this.received.length === 0 && this.end === undefined) {
      const { action, timeoutMs } = this.settings;
      const cancelTimer = this.google.context.clock.timer(timeoutMs, () => {
        const detail = `the stream was silent for ${timeoutMs} ms (readTimeoutMs)`;
        this.cancel(new GoogleError(action, { grpcStatus: 'DEADLINE_EXCEEDED', detail }));
      });
      this.waiter = deferred();
      call.read();
      await this.waiter.promise;
      cancelTimer();
    }
    const message = this.received.shift();
    if (message === undefined && this.end?.error !== undefined) throw this.end.error as Error;
    return message;
  }
}
