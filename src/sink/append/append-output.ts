import { setImmediate as nextTurn } from 'node:timers/promises';
import { RowBuffer, type RunBounds } from '../../codec/proto/row-buffer.js';
import type { RowEncoder } from '../../codec/proto/row-encoder.js';
import { blockCursor } from '../../codec/transcode/block-cursor.js';
import { HEADROOM_BYTES, RowPayload } from '../../google/write/append-request.js';
import { ValueError } from '../../schema/values/value-error.js';
import { RowFormat } from '../table/row-format.js';
import type { TargetTable } from '../table/target-table.js';
import type { ExpiredRows } from '../writer/expired-rows.js';
import type { RowOutput } from '../writer/row-output.js';
import type { WriterMetrics } from '../writer/writer-metrics.js';
import { REQUEST_BYTES, requestBuffer } from './request-buffers.js';
import { extendRuns, memoryOfRows, RowBatch, type RowRun, type RowSource } from './row-batch.js';
import { StreamLane } from './stream-lane.js';
import { retriesFor, type StreamMaking } from './stream-policies.js';
import type { StreamPolicy } from './stream-policy.js';
import type { WriterLoad } from './writer-load.js';
import type { RowBlock } from '../../core/row-block.js';

/** What the outputs of one writer share. */
export interface AppendMaking extends StreamMaking {
  readonly load: WriterLoad;
  readonly metrics: WriterMetrics;
  readonly expired: ExpiredRows;
  /** The table that the rows are meant for, if they go to a staging table first. */
  readonly finalTable?: TargetTable;
  readonly hasChanges?: boolean;
  /** How long rows wait for more before they are sent. Undefined if they show only at a checkpoint anyway. */
  readonly lingerMs?: number | undefined;
}

/** Gathers one table's rows into requests, and hands those to its lane. */
export class AppendOutput<Committable> implements RowOutput<Committable> {
  private readonly lane: StreamLane<Committable>;
  private readonly requestBytes: number;
  private format: RowFormat;
  private buffer = new RowBuffer();
  private runs: RowRun[] = [];
  /** The columns with a default that the buffered rows leave out, and those that they give as NULL (W31). */
  private readonly defaults = { missing: new Set<string>(), nulls: new Set<string>() };
  /** The memory of the buffered rows, and how much of it the writer's load knows of. */
  private memory = 0;
  private reportedMemory = 0;
  private hasSent = false;
  private cancelLinger: (() => void) | undefined;

  constructor(
    private readonly making: AppendMaking,
    private readonly table: TargetTable,
    policy: StreamPolicy<Committable>,
  ) {
    const { context, settings, load, metrics } = making;
    const onWritten = ({ payload, format, rowCount }: RowBatch): void => {
      metrics.acknowledged(rowCount, policy.usesOffsets);
      making.expired.note(making.finalTable ?? table, payload.rows, format.columns, rowCount);
    };
    this.lane = new StreamLane({
      policy,
      table,
      load,
      onWritten,
      reject: context.reject,
      retries: retriesFor(making, table),
    });
    this.requestBytes = Math.min(REQUEST_BYTES, settings.maxInFlightBytes / 4);
    this.format = new RowFormat(table, settings, making.hasChanges ?? false);
    load.gatherers.add(this.send);
  }

  add(row: unknown, source: RowSource, index: number): boolean {
    if (this.format.columns !== this.table.columns) this.changeFormat();
    const { buffer } = this;
    const start = buffer.length;
    const { encoder } = this.format;
    encoder.append(row, buffer);
    const bytes = buffer.length - start;
    if (buffer.length > this.format.room) this.makeFit(bytes);
    if (this.making.settings.useColumnDefaults) this.noteDefaults(encoder, row);
    return this.accept(source, index, bytes);
  }

  addRun(rows: readonly unknown[], source: RowSource, start: number, end: number): number {
    if (this.making.hasChanges || this.making.settings.useColumnDefaults) return 0;
    const kept = memoryOfRows(source, 1);
    const limit = kept === 0 ? end : Math.min(end, start + Math.floor((this.requestBytes - this.memory) / kept));
    return this.acceptRun(source, start, (bounds) =>
      this.format.encoder.appendRun(rows, start, limit, this.buffer, bounds),
    );
  }

  async addBlock(block: RowBlock, source: RowSource): Promise<number> {
    if (this.format.columns !== this.table.columns) this.changeFormat();
    const cursor = blockCursor(block, this.format.columns, this.format.encoder.descriptor);
    if (cursor === undefined) return 0;
    let index = 0;
    const addNext = (): boolean => {
      const start = this.buffer.length;
      cursor.append(this.buffer);
      const bytes = this.buffer.length - start;
      if (this.buffer.length > this.format.room) this.makeFit(bytes);
      return this.accept(source, index++, bytes);
    };
    const addUntilSent = (): void => {
      index += this.acceptRun(source, index, (bounds) => cursor.appendRun?.(this.buffer, bounds) ?? 0);
      while (index < block.rowCount && addNext());
    };
    while (index < block.rowCount) {
      try {
        addUntilSent();
      } catch (error) {
        if (error instanceof ValueError) break;
        throw error;
      }
      await this.makeRoom();
    }
    return index;
  }

  async makeRoom(): Promise<void> {
    const { load, lingerMs, context } = this.making;
    load.changeGathered(this.memory - this.reportedMemory);
    this.reportedMemory = this.memory;
    if (lingerMs !== undefined && this.runs.length > 0) this.cancelLinger ??= context.clock.timer(lingerMs, this.send);
    if (this.hasSent) {
      this.hasSent = false;
      // Sockets move only between turns of the event loop, and a source that never waits would allow none.
      await nextTurn();
    }
    await load.untilRoom();
  }

  async prepare(): Promise<Committable[]> {
    this.send();
    await this.making.load.until(() => this.lane.isDrained);
    return this.lane.prepare();
  }

  close(): void {
    this.cancelLinger?.();
    this.making.load.gatherers.delete(this.send);
    this.lane.close();
  }

  private accept(source: RowSource, index: number, bytes: number, count = 1): boolean {
    extendRuns(this.runs, source, index, count);
    this.memory += bytes + memoryOfRows(source, count);
    if (this.memory >= this.requestBytes) this.send();
    return !this.hasSent;
  }

  private acceptRun(source: RowSource, start: number, append: (bounds: RunBounds) => number): number {
    const { length } = this.buffer;
    const count = append({ wanted: length + this.requestBytes - this.memory, most: this.format.room });
    if (count > 0) this.accept(source, start, this.buffer.length - length, count);
    return count;
  }

  /** The last row has taken the buffer past a request's limit (W11). */
  private makeFit(rowBytes: number): void {
    const { buffer, format } = this;
    if (rowBytes <= format.room) return this.sendFirst(buffer.rowCount - 1);
    buffer.dropLast();
    throw new ValueError(
      `the row takes ${rowBytes.toLocaleString('en-US')} bytes, and an append can carry ${format.room.toLocaleString('en-US')}`,
    );
  }

  /** A request asks for a column's default for all its rows or for none, and on the wire NULL looks like no value. */
  private noteDefaults(encoder: RowEncoder, row: unknown): void {
    const { missing, nulls } = encoder.defaultsIn(row);
    const { defaults } = this;
    if (missing.some((name) => defaults.nulls.has(name)) || nulls.some((name) => defaults.missing.has(name))) {
      this.sendFirst(this.buffer.rowCount - 1);
    }
    for (const name of missing) defaults.missing.add(name);
    for (const name of nulls) defaults.nulls.add(name);
  }

  private changeFormat(): void {
    this.send();
    this.format = new RowFormat(this.table, this.making.settings, this.making.hasChanges ?? false);
  }

  private readonly send = (): void => {
    this.sendFirst(this.buffer.rowCount);
    const keptBytes = this.making.isOneOfMany ? 16 * 1024 : 4 * REQUEST_BYTES;
    if (this.buffer.bytes.length > keptBytes) this.buffer = new RowBuffer();
  };

  /** @param rowCount - the number of accepted rows; one more may lie behind them in the buffer */
  private sendFirst(rowCount: number): void {
    this.cancelLinger?.();
    this.cancelLinger = undefined;
    if (rowCount === 0) return;
    const payload = new RowPayload(this.buffer.take(rowCount, HEADROOM_BYTES, requestBuffer), HEADROOM_BYTES);
    this.making.load.changeGathered(-this.reportedMemory);
    this.lane.add(new RowBatch(payload, this.format, [...this.defaults.missing], this.runs));
    this.runs = [];
    this.memory = this.reportedMemory = 0;
    this.defaults.missing.clear();
    this.defaults.nulls.clear();
    this.hasSent = true;
  }
}
