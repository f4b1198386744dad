import type { Google } from '../connection.js';
import { GoogleError } from '../google-error.js';
import { isTransient, retrying } from '../retry.js';
import {
  type BlockSchema,
  type EncodedBlock,
  type ReadCallSettings,
  ReadRowsCall,
  type StreamPosition,
} from './read-rows-call.js';
import { isSessionGone, splitReadStream } from './read-sessions.js';

/** Gives each block of a read stream once, resuming at its offset when a call breaks or goes silent (R10, R18). */
export class StreamReader {
  private call: ReadRowsCall | undefined;
  /** What a new primary answered first. */
  private ahead: { readonly block: EncodedBlock | undefined } | undefined;
  private schema: BlockSchema | undefined;
  private closed = false;

  /** @param position - moves past each block as it is given */
  constructor(
    private readonly google: Google,
    public position: StreamPosition,
    private readonly settings: ReadCallSettings,
  ) {}

  /** Undefined at the end. Each block starts the count of retries anew. */
  async next(): Promise<EncodedBlock | undefined> {
    const { context, settings } = this.google;
    const shouldRetry = (error: unknown): boolean => isTransient(error) && !isSessionGone(error);
    const policy = { maxRetries: settings.httpMaxRetry, shouldRetry };
    const block = this.ahead ? this.ahead.block : await retrying(context, policy, () => this.receive());
    this.ahead = undefined;
    this.schema ??= block?.schema;
    if (block) this.position = { stream: this.position.stream, offset: this.position.offset + block.rowCount };
    return block;
  }

  /**
   * Goes on with the first part of the stream only, and returns the name of the rest. The service may
   * split before the rows that were given already, so nothing changes until the first part has
   * opened at the present offset (R10, R16).
   */
  async split(fraction: number): Promise<string | undefined> {
    let primary: ReadRowsCall | undefined;
    try {
      const parts = await splitReadStream(this.google, this.position.stream, fraction);
      if (parts === undefined) return undefined;
      const position = { stream: parts.primary, offset: this.position.offset };
      primary = new ReadRowsCall(this.google, position, this.settings, this.schema);
      this.ahead = { block: await primary.next() };
      this.call?.cancel();
      [this.call, this.position] = [primary, position];
      return parts.remainder;
    } catch (error) {
      primary?.cancel();
      if (!(error instanceof GoogleError)) throw error;
      this.google.context.logger.debug(`A slow stream stays whole. ${error.message}`);
      return undefined;
    }
  }

  close(): void {
    this.closed = true;
    this.call?.cancel();
  }

  private async receive(): Promise<EncodedBlock | undefined> {
    if (this.closed) throw new Error('The reader is closed.');
    const call = (this.call ??= new ReadRowsCall(this.google, this.position, this.settings, this.schema));
    try {
      return await call.next();
    } catch (error) {
      call.cancel();
      this.call = undefined;
      throw error;
    }
  }
}
