import protobuf from 'protobufjs';
import { deferred } from '../../src/core/waiting.js';
import { hasGrpcStatus } from '../../src/google/google-error.js';
import { decodeMessage, encodeMessage } from '../../src/google/grpc/messages.js';
import { ReadRowsCall } from '../../src/google/read/read-rows-call.js';
import { createReadSession } from '../../src/google/read/read-sessions.js';
import { isTransient } from '../../src/google/retry.js';
import { formatTableName, tablePath } from '../../src/schema/table-name.js';
import { quoteTable } from '../../src/sql/quote.js';

const PATIENCE_MS = 120_000;
const JOB_SETTINGS = { queryJobPriority: 'INTERACTIVE', bigQueryJobTimeoutInMinutes: 10 };

/** `id` travels as an int64, and every other key as a string. `unset` are in the descriptor and in no row. */
function encodeRows(rows, unset = []) {
  const names = [...Object.keys(rows[0] ?? { id: 0 }), ...unset];
  const field = names.map((name, at) => ({
    name,
    number: at + 1,
    label: 'LABEL_OPTIONAL',
    type: name === 'id' ? 'TYPE_INT64' : 'TYPE_STRING',
  }));
  const serializedRows = rows.map((row) => {
    const writer = protobuf.Writer.create();
    for (const { name, number } of field) {
      if (name === 'id') writer.uint32(number << 3).int64(row.id);
      else if (name in row) writer.uint32((number << 3) | 2).string(row[name]);
    }
    return writer.finish();
  });
  return { writerSchema: { protoDescriptor: { name: 'Row', field } }, rows: { serializedRows } };
}

/** The run's dataset, with bare calls that repeat and interpret nothing, so that the service's own answers show. */
export class Workspace {
  private tables = 0;

  constructor(
    readonly google,
    readonly dataset,
    readonly location,
    readonly bucket?,
    readonly waitHours = 0,
  ) {}

  wait(ms) {
    const { clock, signal } = this.google.context;
    return clock.sleep(ms, signal);
  }

  /** Lists a table's row access policies, or inserts one. */
  rowPolicies({ name }, json?) {
    const request = {
      method: json ? 'POST' : 'GET',
      uri: `datasets/${name.datasetId}/tables/${name.tableId}/rowAccessPolicies`,
      json,
    };
    return this.google.tables.rest.request('call rowAccessPolicies', name.projectId, request);
  }

  /** It covers the caller, whoever that is. A policy gives nobody access to the table itself. */
  addRowPolicy(table, filterPredicate) {
    const rowAccessPolicyReference = { ...table.name, policyId: 'probe' };
    return this.rowPolicies(table, { rowAccessPolicyReference, filterPredicate, grantees: ['allAuthenticatedUsers'] });
  }

  /** A name that nothing has yet. `options` go into a source or a sink. */
  newName() {
    const name = { ...this.dataset, tableId: `t${++this.tables}` };
    return {
      name,
      path: tablePath(name),
      sql: quoteTable(name),
      options: { projectId: name.projectId, table: formatTableName(name) },
    };
  }

  /** A table with `id` and the given columns. */
  async newTable(columns = [], settings = {}) {
    const table = this.newName();
    await this.google.tables.create(table.name, {
      schema: { fields: [{ name: 'id', type: 'INTEGER' }, ...columns] },
      ...settings,
    });
    return table;
  }

  job(configuration) {
    return {
      action: 'run a job',
      projectId: this.dataset.projectId,
      location: this.location,
      configuration,
      settings: JOB_SETTINGS,
    };
  }

  query(query) {
    return this.google.jobs.query(this.job({ query: { query } }));
  }

  /** A new table can be unknown to the Write API for a while (W32). */
  call(method, request, routing) {
    const shouldRetry = (error) => isTransient(error) || hasGrpcStatus(error, 'PERMISSION_DENIED', 'NOT_FOUND');
    return this.google.grpc.unary(method, request, { action: `call ${method}`, routing, shouldRetry });
  }

  async newStream({ path: parent }, type) {
    if (type !== undefined)
      return (await this.call('CreateWriteStream', { parent, writeStream: { type } }, { parent })).name;
    const name = `${parent}/streams/_default`;
    await this.call('GetWriteStream', { name }, { name });
    return name;
  }

  flush(writeStream, value) {
    return this.call('FlushRows', { writeStream, offset: { value } }, { write_stream: writeStream });
  }

  finalize(name) {
    return this.call('FinalizeWriteStream', { name }, { name });
  }

  /** `append` gives `{}`, or `{ error, path }` and any `rowErrors`. */
  async connect(writeStream, routing = { write_stream: writeStream }) {
    const { grpc, context } = this.google;
    const waiting = [];
    let end;
    const call = await grpc.open(
      'AppendRows',
      { action: 'append', routing },
      {
        onMessage(bytes) {
          const { error, rowErrors } = decodeMessage('AppendRowsResponse', bytes);
          waiting
            .shift()
            ?.resolve(error ? { error: grpc.errorOfStatus('append', error), path: 'in-band', rowErrors } : {});
          call.read();
        },
        onEnd(error = new Error('The call ended.')) {
          end = { error, path: 'call-status' };
          for (const answer of waiting.splice(0)) answer.resolve(end);
        },
      },
    );
    call.read();
    return {
      close: () => call.cancel(),
      async append(rows, offset?, unset?) {
        if (end) return end;
        const answer = deferred();
        waiting.push(answer);
        const position = offset === undefined ? undefined : { value: offset };
        call.send(
          encodeMessage('AppendRowsRequest', { writeStream, offset: position, protoRows: encodeRows(rows, unset) }),
        );
        const cancelTimer = context.clock.timer(PATIENCE_MS, () =>
          answer.reject(new Error('An append was not answered.')),
        );
        return answer.promise.finally(cancelTimer);
      },
    };
  }

  /** One append on a connection of its own. */
  async tryAppend(stream, rows, offset?, unset?) {
    const connection = await this.connect(stream);
    return connection.append(rows, offset, unset).finally(connection.close);
  }

  async append(stream, rows, offset?) {
    const { error } = await this.tryAppend(stream, rows, offset);
    if (error) throw error;
  }

  /** The Avro blocks of a new session, and how many streams it had. */
  async readBlocks({ name }, options = {}) {
    const { streams } = await createReadSession(this.google, {
      table: name,
      format: 'AVRO',
      maxStreamCount: 1,
      ...options,
    });
    const blocks = [];
    for (const stream of streams) {
      const call = new ReadRowsCall(this.google, { stream, offset: 0 }, { action: 'read', timeoutMs: PATIENCE_MS });
      for (let block = await call.next(); block; block = await call.next()) blocks.push(block);
    }
    return { blocks, streamCount: streams.length };
  }
}
