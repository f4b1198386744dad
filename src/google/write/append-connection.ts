import { messageOf } from '../../core/errors.js';
import type { Google } from '../connection.js';
import { GoogleError, type GrpcStatus } from '../google-error.js';
import type { GrpcStream } from '../grpc/grpc-client.js';
import { type Append, encodeAppend } from './append-request.js';
import { type AppendOutcome, decodeAppendResponse } from './append-response.js';
import type { CapUser, ConnectionCap } from './connection-cap.js';

export interface AppendRoute {
  /** The table or tables, for messages. */
  readonly label: string;
  /** For `x-goog-request-params` (W7). */
  readonly routing: Readonly<Record<string, string>>;
  /** True for default streams, which can change table and descriptor within a call (W28, W29). */
  readonly canSwitch: boolean;
  readonly timeoutMs: number;
  /** Shared with the connections of other tables. */
  readonly cap?: ConnectionCap | undefined;
}

/** One AppendRows call. Requests wait in `early` while it gets its turn and its token. */
interface Call {
  hasTurn?: boolean;
  stream?: GrpcStream;
  readonly early: Buffer[];
  introduced?: Pick<Append, 'stream' | 'descriptor'>;
  readonly unanswered: { readonly stream: string; readonly settle: (outcome: AppendOutcome) => void }[];
}

/**
 * Pipelines appends over one call at a time, and gives each exactly one outcome, in order (W8).
 * It never resends: after the call ends, the next append opens a new one.
 */
export class AppendConnection implements CapUser {
  private call: Call | undefined;
  private cancelTimer: (() => void) | undefined;
  private readonly action: string;

  constructor(
    private readonly google: Google,
    private readonly route: AppendRoute,
  ) {
    this.action = `append to ${route.label}`;
  }

  /** False while an append with this descriptor has to wait for the answers to earlier ones. */
  accepts(descriptor: Uint8Array): boolean {
    return this.route.canSwitch || !this.call?.unanswered.length || this.call.introduced?.descriptor === descriptor;
  }

  /** `settle` is never called before this returns. */
  send(append: Append, settle: (outcome: AppendOutcome) => void): void {
    const { stream, descriptor } = append;
    const isNew = this.call?.introduced?.stream !== stream || this.call.introduced.descriptor !== descriptor;
    if (isNew && !this.route.canSwitch) this.close();
    const call = this.call ?? this.begin();
    call.introduced = { stream, descriptor };
    if (call.unanswered.push({ stream, settle }) === 1) this.watchOldest();
    const request = encodeAppend(append, isNew ? { traceId: this.google.traceId } : undefined);
    if (call.stream) call.stream.send(request);
    else call.early.push(request);
  }

  close(): void {
    if (this.call) this.end(this.call, this.error('CANCELLED', 'the connection was closed'));
  }

  closeIfIdle(): void {
    if (this.call?.unanswered.length === 0) this.close();
  }

  private begin(): Call {
    const call: Call = (this.call = { early: [], unanswered: [] });
    if (this.route.cap) this.route.cap.take(this, () => this.open(call));
    else this.open(call);
    return call;
  }

  private open(call: Call): void {
    call.hasTurn = true;
    this.watchOldest();
    const listener = {
      onMessage: (response: Buffer) => this.receive(call, response),
      onEnd: (error?: unknown) => this.end(call, error ?? this.error('UNAVAILABLE', 'the service ended the call')),
    };
    const onOpen = (stream: GrpcStream): void => {
      if (this.call !== call) return stream.cancel();
      call.stream = stream;
      for (const request of call.early.splice(0)) stream.send(request);
      stream.read();
    };
    this.google.context.metrics.count('appendConnectionsOpened', 1);
    this.google.grpc
      .open('AppendRows', { action: this.action, routing: this.route.routing }, listener)
      .then(onOpen)
      .catch(listener.onEnd);
  }

  private receive(call: Call, response: Buffer): void {
    if (this.call !== call) return;
    let outcome: AppendOutcome;
    try {
      outcome = decodeAppendResponse(response, (status) => this.google.grpc.errorOfStatus(this.action, status));
    } catch (error) {
      return this.end(call, this.error('INTERNAL', `an answer could not be read: ${messageOf(error)}`));
    }
    const oldest = call.unanswered.shift();
    // An answer to nothing would shift every later answer by one.
    if (oldest === undefined) return this.close();
    this.watchOldest();
    oldest.settle(outcome);
    call.stream?.read();
    if (this.route.cap?.isWanted) this.closeIfIdle();
  }

  /** Answers come in order, so an append's time starts when the one before it is answered (W27). */
  private watchOldest(): void {
    const { call, route } = this;
    this.cancelTimer?.();
    this.cancelTimer = undefined;
    if (!call?.hasTurn || call.unanswered.length === 0) return;
    this.cancelTimer = this.google.context.clock.timer(route.timeoutMs, () => {
      this.end(call, this.error('DEADLINE_EXCEEDED', `no answer within ${route.timeoutMs} ms (appendTimeoutMs)`));
    });
  }

  private end(call: Call, error: unknown): void {
    if (this.call !== call) return;
    this.call = undefined;
    this.watchOldest();
    call.stream?.cancel();
    this.route.cap?.release(this);
    const blamed = call.unanswered[0]?.stream;
    for (const { stream, settle } of call.unanswered) {
      // On a shared connection, one table's fault must not be taken for that of the others.
      const cause = stream === blamed ? error : this.error('ABORTED', `a shared connection ended. ${messageOf(error)}`);
      settle({ kind: 'unanswered', error: cause });
    }
  }

  private error(grpcStatus: GrpcStatus, detail: string): GoogleError {
    return new GoogleError(this.action, { grpcStatus, detail });
  }
}
