import { ApiError } from '../api-error.js';
import type { Backend } from '../backend.js';
import { underFault } from '../control/faults.js';
import type { EmulatorCall } from '../control/traffic.js';
import { decode, encode } from '../grpc/messages.js';
import type { Replies } from '../grpc/replies.js';
import { AppendSession, inBand } from './append-session.js';
import type { AppendRequest } from './row-source.js';

const IDLE_SECONDS = 600;
const MOST_QUEUED_BYTES = 64 << 20;

let connections = 0;

/** One AppendRows call: it queues requests, answers them in order (W8), and lets faults strike each. */
export class AppendCall {
  private readonly id = ++connections;
  private readonly session: AppendSession;
  private readonly queue: { request: AppendRequest; call: EmulatorCall; bytes: number }[] = [];
  private queuedBytes = 0;
  private lastName = '';
  claimed: string | undefined;
  private state: 'open' | 'half-closed' | 'failed' = 'open';
  private isBusy = false;
  private cancelIdleTimer: (() => void) | undefined;

  constructor(
    private readonly backend: Backend,
    private readonly replies: Replies,
    private readonly inflow: { pause(): void; resume(): void },
  ) {
    this.session = new AppendSession(backend, (stream) => this.claim(stream));
    backend.appendCalls.add(this);
    try {
      // A token is checked when the call opens, and may expire while it lasts.
      backend.access.authenticate(replies.metadata);
      this.rest();
    } catch (error) {
      this.close(error);
    }
  }

  receive(message: Buffer): void {
    if (this.state === 'failed') return;
    try {
      const request = decode<AppendRequest>('AppendRowsRequest', message);
      this.lastName = request.writeStream || this.lastName;
      const { offset, traceId, protoRows } = request;
      const summary = {
        offset: offset && (offset.value ?? '0'),
        rowCount: protoRows?.rows?.serializedRows?.length,
        bytes: message.length,
        traceId,
        connection: this.id,
      };
      const call = this.backend.arrive({
        method: 'AppendRows',
        resource: this.lastName,
        metadata: this.replies.metadata,
        request: summary,
      });
      this.queue.push({ request, call, bytes: message.length });
    } catch (error) {
      return this.close(error);
    }
    if ((this.queuedBytes += message.length) > MOST_QUEUED_BYTES) this.inflow.pause();
    if (!this.isBusy) this.drain().catch((error: unknown) => this.close(error));
  }

  /** The client has sent its last request. */
  finish(): void {
    if (this.state === 'open') this.state = 'half-closed';
    if (!this.isBusy) this.close();
  }

  /** W21 */
  closeIfIdle(): void {
    if (this.isBusy) return;
    this.close(
      new ApiError(
        'ABORTED',
        `Closing the stream because it has been inactive for ${IDLE_SECONDS} seconds. Entity: ${this.lastName}`,
      ),
    );
  }

  /** Without an error, as when the client cancels, requests that have arrived still take effect (W27). */
  close(error?: unknown): void {
    if (error !== undefined) [this.state, this.queue.length] = ['failed', 0];
    this.cancelIdleTimer?.();
    this.backend.appendCalls.delete(this);
    this.replies.end(error);
    this.inflow.resume();
  }

  private async drain(): Promise<void> {
    this.isBusy = true;
    this.cancelIdleTimer?.();
    for (let next = this.queue.shift(); next; next = this.queue.shift()) {
      const { request, call, bytes } = next;
      const fault = this.backend.faults.take(call);
      const answer = (): Promise<object> => this.session.answer(request, call, bytes);
      let response;
      if (fault?.kind === 'fail' && fault.inBand) {
        if (fault.afterApplying) await answer();
        else this.session.bind(request, call);
        response = inBand(fault.error);
      } else response = await underFault(fault, answer);
      await this.replies.send(encode('AppendRowsResponse', { ...response, writeStream: call.resource }));
      if ((this.queuedBytes -= bytes) <= MOST_QUEUED_BYTES) this.inflow.resume();
    }
    this.isBusy = false;
    if (this.state === 'open' && this.replies.isOpen) this.rest();
    else this.close();
  }

  private rest(): void {
    this.cancelIdleTimer = this.backend.clock.timer(IDLE_SECONDS * 1000, () => this.closeIfIdle());
  }

  private claim(stream: string): void {
    const rule = this.backend.answers.secondConnection;
    const rival = [...this.backend.appendCalls].find((other) => other.claimed === stream);
    if (rival && rule !== 'both-live') {
      const error = new ApiError('ABORTED', `The stream has another active connection. Entity: ${stream}`);
      if (rule === 'newer-loses' || !this.replies.isOpen) throw error;
      rival.close(error);
    }
    this.claimed = stream;
  }
}
