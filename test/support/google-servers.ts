import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import net from 'node:net';
import { text } from 'node:stream/consumers';
import { openTaskScope } from '../../src/core/context.js';
import { silentLogger } from '../../src/core/logger.js';
import { makeCertificate } from '../../src/emulator/network/certificate.js';
import { GoogleConnection } from '../../src/google/connection.js';
import { connectionOptionsSchema } from '../../src/google/options.js';
import { hurriedClock } from './hurried-clock.js';

/** Gives the enclosing suite loopback servers and connections, all closed after each test. */
export function loopback() {
  const closers = [];
  afterEach(async () => {
    for (const close of closers.splice(0).reverse()) await close();
  });

  async function listen(server) {
    const sockets = new Set();
    server.on('connection', (socket) => sockets.add(socket));
    await once(server.listen(0, '127.0.0.1'), 'listening');
    closers.push(() => {
      for (const socket of sockets) socket.destroy();
      server.close();
    });
    return `127.0.0.1:${server.address().port}`;
  }

  return {
    /** A server whose `answer` gives `[status, body, headers]`, or nothing to stay silent. */
    async serve(answer, { tls = false } = {}) {
      const requests = [];
      async function handle(incoming, outgoing) {
        const request = {
          method: incoming.method,
          url: incoming.url,
          headers: incoming.headers,
          body: await text(incoming),
        };
        requests.push(request);
        const [status, body, headers] = (await answer(request)) ?? [];
        if (status === undefined) return;
        outgoing.writeHead(status, { 'content-type': 'application/json', ...headers });
        outgoing.end(typeof body === 'string' ? body : JSON.stringify(body));
      }
      const certificate = tls && makeCertificate('127.0.0.1');
      const address = await listen(tls ? https.createServer(certificate, handle) : http.createServer(handle));
      return { address, url: `${tls ? 'https' : 'http'}://${address}`, ca: certificate.cert, requests };
    },

    /** A server that accepts connections and never speaks. */
    async mute() {
      const sockets = [];
      const server = net.createServer((socket) => sockets.push(socket.on('error', () => undefined).resume()));
      return { address: await listen(server), sockets };
    },

    /** A proxy that demands `login`, and tunnels to loopback only. */
    async proxy(login) {
      const tunnels = [];
      const server = http.createServer().on('connect', ({ url, headers }, socket) => {
        socket.on('error', () => undefined);
        const [host, port] = url.split(':');
        if (headers['proxy-authorization'] !== `Basic ${Buffer.from(login).toString('base64')}`) {
          return socket.end('HTTP/1.1 407 Proxy Authentication Required\r\n\r\n');
        }
        if (host !== '127.0.0.1' && host !== 'localhost') return socket.end('HTTP/1.1 403 Forbidden\r\n\r\n');
        tunnels.push(url);
        const target = net.connect(Number(port), '127.0.0.1', () => socket.write('HTTP/1.1 200 OK\r\n\r\n'));
        target.on('error', () => socket.destroy());
        socket.on('close', () => target.destroy());
        socket.pipe(target).pipe(socket);
      });
      return { address: await listen(server), tunnels };
    },

    /** A connection that sees no environment but the one given. */
    async connect(options, { environment = {}, ...context } = {}) {
      const scope = openTaskScope({ clock: hurriedClock(), logger: silentLogger, ...context });
      closers.push(() => scope.close());
      const variables = { METADATA_SERVER_DETECTION: 'none', ...environment };
      const google = await new GoogleConnection(connectionOptionsSchema.parse(options), variables).open(scope.context);
      return Object.assign(google, { close: () => scope.close() });
    },
  };
}
