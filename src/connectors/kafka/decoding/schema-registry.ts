import { z } from 'zod';
import { isError } from '../../../core/built-ins.js';
import type { TaskContext } from '../../../core/context.js';
import { BqStreamError } from '../../../core/errors.js';
import { tlsAdvice, tlsReason, type TlsRemedies } from '../../../core/tls-failure.js';
import type { KafkaSchemaRegistry } from '../options.js';

const SCHEMA_NOT_FOUND = 40403;

const TLS_REMEDIES: TlsRemedies = {
  unknownCa: "Name its CA's file in the environment variable NODE_EXTRA_CA_CERTS",
  clientCertificate: 'bqstream sends none to a registry, so use an address that takes a password',
  noTls: 'Give an http:// address',
};

const registeredSchema = z.object({
  schema: z.string(),
  schemaType: z.string().default('AVRO'),
  references: z.array(z.object({ subject: z.string(), version: z.int() })).default([]),
});
type RegisteredSchema = z.output<typeof registeredSchema>;

/** A writer's schema, after the schemas of the named types that it refers to. All are JSON text. */
export type WriterSchema = readonly string[];

/** Reads schemas from a Confluent-compatible registry. A `BqStreamError` is the registry's fault, any other the message's. */
export class SchemaRegistry {
  constructor(
    private readonly settings: KafkaSchemaRegistry,
    private readonly timeoutMs: number,
    private readonly context: TaskContext,
  ) {}

  get origin(): string {
    return new URL(this.settings.url).origin;
  }

  async schemaOf(id: number): Promise<WriterSchema> {
    const root = await this.get(`schemas/ids/${id}`);
    if (root.schemaType !== 'AVRO') throw new Error(`schema ${id} is ${root.schemaType}, not Avro`);
    const schemas: string[] = [];
    const seen = new Set<string>();
    const add = async ({ schema, references }: RegisteredSchema): Promise<void> => {
      for (const { subject, version } of references) {
        const path = `subjects/${encodeURIComponent(subject)}/versions/${version}`;
        if (seen.has(path)) continue;
        seen.add(path);
        await add(await this.get(path));
      }
      schemas.push(schema);
    };
    await add(root);
    return schemas;
  }

  private async get(path: string): Promise<RegisteredSchema> {
    const url = new URL(path, this.settings.url.replace(/\/*$/, '/'));
    const { status, body } = await this.request(url);
    const found = registeredSchema.safeParse(body);
    if (status === 200 && found.success) return found.data;
    // A bare 404 comes from a wrong address, and must not send every message to the dead letters.
    if (status === 404 && z.object({ error_code: z.literal(SCHEMA_NOT_FOUND) }).safeParse(body).success) {
      throw new Error(`the schema registry does not have ${path}`);
    }
    const message = `The schema registry gave no schema at ${url.href} (HTTP ${status}).`;
    if (status === 401 || status === 403) {
      const code = status === 401 ? 'UNAUTHENTICATED' : 'PERMISSION_DENIED';
      throw new BqStreamError(code, `${message} Check schemaRegistry's username and password.`);
    }
    if (status >= 500 || status === 408 || status === 429) {
      throw new BqStreamError('SERVICE_UNAVAILABLE', message, { retryable: true });
    }
    throw new BqStreamError('BAD_RESPONSE', `${message} Check schemaRegistry.url.`);
  }

  private async request(url: URL): Promise<{ status: number; body: unknown }> {
    const { username, password } = this.settings;
    const credentials = Buffer.from(`${username ?? ''}:${password ?? ''}`).toString('base64');
    const late = new AbortController();
    const cancel = this.context.clock.timer(this.timeoutMs, () => {
      late.abort(new Error(`no answer in ${this.timeoutMs} ms`));
    });
    try {
      const response = await fetch(url, {
        headers: (username ?? password) === undefined ? {} : { authorization: `Basic ${credentials}` },
        redirect: 'manual',
        signal: AbortSignal.any([this.context.signal, late.signal]),
      });
      return { status: response.status, body: parsedOrNothing(await response.text()) };
    } catch (cause) {
      const reason = tlsReason(isError(cause) ? (cause.cause ?? cause) : cause);
      const message = `The schema registry at ${url.origin} cannot be reached: ${reason}.`;
      const advice = tlsAdvice(cause, TLS_REMEDIES);
      if (advice !== undefined) throw new BqStreamError('UNAUTHENTICATED', `${message} ${advice}`, { cause });
      throw new BqStreamError('SERVICE_UNAVAILABLE', message, { cause, retryable: true });
    } finally {
      cancel();
    }
  }
}

function parsedOrNothing(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
