import {
  Channel,
  type ChannelCredentials,
  type ChannelOptions,
  connectivityState,
  credentials,
  Metadata,
  type StatusObject,
} from '@grpc/grpc-js';
import { type ResolvedEndpoints, urlOf } from '../endpoints.js';
import { loginText, portOf } from '../network/proxy.js';
import { trusting } from '../network/trust.js';
import type { Route } from '../route.js';
import { ChannelSockets } from './channel-sockets.js';

/** A call that moves bytes as they are. It receives one message for each `startRead`. */
export type RawCall = ReturnType<Channel['createCall']>;

export interface RawListener {
  onMessage(message: Buffer): void;
  onStatus(status: StatusObject): void;
}

/** Google's front ends allow 100 calls on a connection, and queue the rest in silence. */
const CALLS_PER_CHANNEL = 50;

const CHANNEL_OPTIONS: ChannelOptions = {
  // A response can reach 128 MB (R17).
  'grpc.max_receive_message_length': -1,
  'grpc.max_send_message_length': -1,
  // A stream moves about half of this in each round trip: at 20 ms, what one core can decode. With more, the
  // responses that wait for a slow sink outlive V8's young generation, and collecting them takes a third of a copy.
  'grpc-node.flow_control_window': 12 * 1024 * 1024,
  'grpc.keepalive_time_ms': 60_000,
  'grpc.keepalive_timeout_ms': 20_000,
  // Transparent retries would keep a copy of what was sent, and we resend by offset ourselves.
  'grpc.enable_retries': 0,
  'grpc.enable_channelz': 0,
  'grpc.service_config_disable_resolution': 1,
  // Otherwise all channels to one address would share a connection.
  'grpc.use_local_subchannel_pool': 1,
  // The proxy is ours to choose, so that REST and gRPC agree (N3).
  'grpc.enable_http_proxy': 0,
  'grpc.primary_user_agent': 'bqstream',
};

function securityOf({ secure, ca }: ResolvedEndpoints): ChannelCredentials {
  if (!secure) return credentials.createInsecure();
  return ca ? credentials.createFromSecureContext(trusting(ca)) : credentials.createSsl();
}

interface Lane {
  channel: Channel;
  readonly calls: Set<RawCall>;
}

/**
 * A failed channel refuses calls until its own backoff ends, though the caller has waited already.
 * One that is still connecting after every caller gave up may never finish, since it has no deadline.
 */
function isStuck({ channel, calls }: Lane): boolean {
  const state = channel.getConnectivityState(false);
  return state === connectivityState.TRANSIENT_FAILURE || (state === connectivityState.CONNECTING && calls.size === 0);
}

/** The connections to the Storage API. Each call goes to the least busy one. */
export class ChannelPool {
  readonly #lanes: Lane[] = [];
  readonly #sockets = new ChannelSockets();
  readonly #route: Route;
  #closed = false;

  constructor(route: Route) {
    this.#route = route;
  }

  start(path: string, headers: Readonly<Record<string, string>>, listener: RawListener): RawCall {
    if (this.#closed) throw new Error('The connection is closed.');
    const metadata = new Metadata();
    for (const [name, value] of Object.entries(headers)) metadata.set(name, value);
    const lane = this.#pick();
    const call = lane.channel.createCall(path, Infinity, null, null, null);
    lane.calls.add(call);
    call.start(metadata, {
      onReceiveMetadata: () => undefined,
      onReceiveMessage: (message: Buffer) => listener.onMessage(message),
      onReceiveStatus(status) {
        lane.calls.delete(call);
        listener.onStatus(status);
      },
    });
    return call;
  }

  close(): void {
    this.#closed = true;
    for (const { channel, calls } of this.#lanes.splice(0)) {
      for (const call of calls) call.cancelWithStatus(1, 'The connection was closed');
      channel.close();
    }
    this.#sockets.close();
  }

  #pick(): Lane {
    const size = this.#route.settings.bqChannelPoolSize;
    let [lane] = this.#lanes.toSorted((a, b) => a.calls.size - b.calls.size);
    const isBusy = (calls: number): boolean =>
      size === undefined ? calls >= CALLS_PER_CHANNEL : calls > 0 && this.#lanes.length < size;
    if (lane === undefined || isBusy(lane.calls.size)) {
      lane = { channel: this.#connect(), calls: new Set() };
      this.#lanes.push(lane);
    } else if (isStuck(lane)) {
      lane.channel.close();
      lane.channel = this.#connect();
    }
    return lane;
  }

  #connect(): Channel {
    const { endpoints, proxyFor } = this.#route;
    const url = new URL(urlOf(endpoints, 'grpc'));
    const target = `dns:${url.hostname}:${portOf(url)}`;
    const security = this.#sockets.watching(securityOf(endpoints));
    const proxy = proxyFor(url);
    if (proxy === undefined) return new Channel(target, security, CHANNEL_OPTIONS);
    const login = loginText(proxy);
    return new Channel(`dns:${proxy.hostname}:${proxy.port}`, security, {
      ...CHANNEL_OPTIONS,
      'grpc.default_authority': url.host,
      'grpc.http_connect_target': target,
      ...(login !== undefined && { 'grpc.http_connect_creds': login }),
    });
  }
}
