import { fileURLToPath } from 'node:url';
import { expect } from 'chai';
import ts from 'typescript';

const PREAMBLE = `import { bigQuerySink, fileSink, fromIterable, pipeline, type Pipeline, type Row, type Sink } from '../../dist/index.js';
interface Order { id: number; status: 'paid' | 'open'; note?: string }
const orders = pipeline(fromIterable<Order>([]));
const sink = bigQuerySink<Order>({ table: 'a.b', deliveryGuarantee: 'exactly-once' });`;

const REFUSED = [
  'orders.map(() => ({})).to(sink);',
  'orders.map(({ id }) => ({ id })).to(sink);',
  'orders.map((order) => (order.id > 0 ? order : null)).to(sink);',
  'orders.map((order): Order | undefined => order).to(sink);',
  'orders.map((order) => ({ ...order, id: String(order.id) })).to(sink);',
];

const ACCEPTED = [
  'orders.to(sink);',
  "orders.filter((order) => order.note !== undefined).to(bigQuerySink<Required<Order>>({ table: 'a.b', deliveryGuarantee: 'exactly-once' }));",
  'pipeline(fromIterable<Partial<Order>>([])).to(sink);',
  'orders.map((order) => ({ ...order, more: 1 })).to(sink);',
  "orders.map(({ id }) => ({ id, status: 'paid' as string })).to(sink);",
  "orders.to(bigQuerySink({ table: (order) => order.status, deliveryGuarantee: 'exactly-once' }));",
  "orders.to(fileSink({ path: 'a.csv' }));",
  'pipeline(fromIterable<unknown>([])).to(sink);',
  'pipeline(fromIterable<any>([])).to(sink);',
  'pipeline(fromIterable<object>([])).to(sink);',
  "pipeline(fromIterable<Row>([])).to(bigQuerySink<{ id: number }>({ table: 'a.b', deliveryGuarantee: 'exactly-once' }));",
  'export const generic = <T>(rows: Pipeline<T>, target: Sink<T>) => rows.to(target);',
  'export const bounded = <T extends Order>(rows: Pipeline<T>) => rows.to(sink);',
  'export const wider: Pipeline<unknown> = orders;',
  'export const narrower: Pipeline<{ id: number }> = orders;',
  'orders.to({ ...sink, keyOf: (order) => order.status.toUpperCase() });',
  'orders.to({ ...sink, createWriter: async () => ({ write: async (rows) => void rows[0]?.id.toFixed(), prepareCommit: async () => [], close: async () => {} }) });',
  "fromIterable<Order>([], { id: 'orders' });",
];

describe("the type of a sink's rows", () => {
  it('refuses rows that lack a member or may be null, and no others', () => {
    const lines = [...PREAMBLE.split('\n'), ...REFUSED, ...ACCEPTED];
    const path = fileURLToPath(new URL('./program.ts', import.meta.url));
    const options = {
      strict: true,
      skipLibCheck: true,
      module: ts.ModuleKind.NodeNext,
      target: ts.ScriptTarget.ES2023,
      types: ['node'],
    };
    const host = ts.createCompilerHost(options);
    const { readFile } = host;
    host.readFile = (name) => (name === path ? lines.join('\n') : readFile(name));
    const program = ts.createProgram([path], options, host);
    const file = program.getSourceFile(path);
    const faults = program
      .getSemanticDiagnostics(file)
      .map(({ start }) => lines[file.getLineAndCharacterOfPosition(start).line]);
    expect(faults).to.eql(REFUSED);
  });
});
