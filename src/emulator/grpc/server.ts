import { createServer } from 'node:net';
import * as grpc from '@grpc/grpc-js';
import { asApiError } from '../api-error.js';
import type { Backend } from '../backend.js';
import { Dropped, underFault } from '../control/faults.js';
import type { EmulatorCall, EmulatorMethod } from '../control/traffic.js';
import type { Certificate } from '../network/certificate.js';
import { Listener } from '../network/listener.js';
import { serveReadRows } from '../read/read-rows.js';
import { AppendCall } from '../write/append-call.js';
import { decode, detailsOf, encode, PACKAGE, statusOf } from './messages.js';
import type { Replies } from './replies.js';
import { UNARY_METHODS, type UnaryMethod } from './unary-methods.js';

type StreamingCall = grpc.ServerWritableStream<Buffer, Buffer> | grpc.ServerDuplexStream<Buffer, Buffer>;

/** Far above the limit on an append, so that the refusal is the service's and not gRPC's (W11). */
const LARGEST_MESSAGE = 128 << 20;

function metadataOf(call: { metadata: grpc.Metadata }): Record<string, string> {
  return Object.fromEntries(Object.entries(call.metadata.toJSON()).map(([name, values]) => [name, values.join('&')]));
}

function callStatusOf(thrown: unknown): Partial<grpc.StatusObject> {
  const error = asApiError(thrown);
  // Trailers are small, and a message may quote a long restriction.
  error.message = error.message.slice(0, 1500);
  const [status, metadata] = [statusOf(error), new grpc.Metadata()];
  for (const [name, value] of detailsOf(error)) metadata.set(`${name.toLowerCase()}-bin`, value);
  if (status.details.length > 0) metadata.set('grpc-status-details-bin', encode('google.rpc.Status', status));
  return { code: status.code, details: status.message, metadata };
}

function repliesOf(call: StreamingCall, listener: Listener): Replies {
  let [isOpen, resume]: [boolean, (() => void) | undefined] = [true, undefined];
  const stop = (): void => {
    isOpen = false;
    resume?.();
  };
  call.on('cancelled', stop).on('drain', () => resume?.());
  return {
    metadata: metadataOf(call),
    get isOpen() {
      return isOpen;
    },
    send: (message) =>
      isOpen && !call.write(message) ? new Promise((resolve) => (resume = resolve)) : Promise.resolve(),
    end(error) {
      if (!isOpen) return;
      stop();
      if (error instanceof Dropped) listener.drop(call.getPeer());
      else if (error === undefined) call.end();
      else call.emit('error', callStatusOf(error));
    },
  };
}

async function serveUnary(
  backend: Backend,
  method: EmulatorMethod,
  unary: UnaryMethod,
  bytes: Buffer,
  metadata: EmulatorCall['metadata'],
): Promise<Buffer> {
  const request = decode<never>(`${method}Request`, bytes);
  const call = backend.arrive({ method, resource: unary.resourceOf(request) ?? '', metadata, request });
  backend.access.authenticate(metadata);
  return encode(unary.response, await underFault(backend.faults.take(call), () => unary.serve(backend, request, call)));
}

/** Serves the Storage Read and Write APIs on the sockets that its listener accepts. */
export function grpcListener(backend: Backend, certificate: Certificate | undefined): Listener {
  const server = new grpc.Server({
    'grpc.max_receive_message_length': LARGEST_MESSAGE,
    'grpc.enable_channelz': 0,
  });
  const injector = server.createConnectionInjector(
    certificate
      ? grpc.ServerCredentials.createSsl(null, [
          { private_key: Buffer.from(certificate.key), cert_chain: Buffer.from(certificate.cert) },
        ])
      : grpc.ServerCredentials.createInsecure(),
  );
  const listener = new Listener(
    createServer({ noDelay: true }, (socket) => injector.injectConnection(socket)),
    () => server.forceShutdown(),
  );
  const register = (path: string, type: string, handler: grpc.UntypedHandleCall): void => {
    server.register<Buffer, Buffer>(
      `/${PACKAGE}.${path}`,
      handler,
      (bytes) => bytes,
      (bytes) => bytes,
      type,
    );
  };

  for (const [method, unary] of UNARY_METHODS) {
    register(
      `${unary.service}/${method}`,
      'unary',
      (call: grpc.ServerUnaryCall<Buffer, Buffer>, reply: grpc.sendUnaryData<Buffer>) => {
        serveUnary(backend, method, unary, call.request, metadataOf(call)).then(
          (response) => reply(null, response),
          (error: unknown) => (error instanceof Dropped ? listener.drop(call.getPeer()) : reply(callStatusOf(error))),
        );
      },
    );
  }
  register('BigQueryRead/ReadRows', 'serverStream', (call: grpc.ServerWritableStream<Buffer, Buffer>) => {
    const replies = repliesOf(call, listener);
    backend.readCalls++;
    call.once('close', () => backend.readCalls--);
    serveReadRows(backend, call.request, replies).then(
      () => replies.end(),
      (error: unknown) => replies.end(error),
    );
  });
  register('BigQueryWrite/AppendRows', 'bidi', (call: grpc.ServerDuplexStream<Buffer, Buffer>) => {
    const appends = new AppendCall(backend, repliesOf(call, listener), call);
    call
      .on('data', (bytes: Buffer) => appends.receive(bytes))
      .on('end', () => appends.finish())
      .on('cancelled', () => appends.close());
  });
  return listener;
}
