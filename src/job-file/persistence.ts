import { folded } from '../core/text.js';
import { errorAt, type Node, type ObjectNode, textNode } from './syntax/node.js';

const WRITE_METHODS = new Map([
  ['directbigquerywritertype', 'direct'],
  ['indirectbigquerywritertype', 'indirect'],
]);

/** Separates one key, in any spelling, from the rest of an object. */
export function takeKey(node: ObjectNode, ...names: string[]): [taken: Node | undefined, rest: ObjectNode] {
  const wanted = names.map(folded);
  const [first, second] = [...node.entries].filter(([key]) => wanted.includes(folded(key)));
  if (second) throw errorAt(second[1].place, `${JSON.stringify(second[0])} repeats ${JSON.stringify(first?.[0])}.`);
  const rest = { ...node, entries: new Map([...node.entries].filter(([key]) => key !== first?.[0])) };
  const taken = first?.[1];
  return [taken?.kind === 'scalar' && taken.value === null ? undefined : taken, rest];
}

export function expectObject(node: Node, name: string): ObjectNode {
  if (node.kind !== 'object') throw errorAt(node.place, `${name} must be an object of keys and values.`);
  return node;
}

/** Rewrites a `persistence` block as the keys of a batch sink. Each keeps its place in the file. */
export function sinkFromPersistence(node: Node): ObjectNode {
  const [type, block] = takeKey(expectObject(node, '"persistence"'), 'type');
  if (type?.kind !== 'scalar' || folded(type.text) !== 'bigquery') {
    throw errorAt((type ?? node).place, 'key "type" of "persistence" must be "BigQuery".');
  }
  const [writer, shared] = takeKey(block, 'writer-type');
  if (!writer) throw errorAt(node.place, '"persistence" needs the key "writer-type".');
  const [writerType, own] = takeKey(expectObject(writer, '"writer-type"'), 'type');
  const method = writerType?.kind === 'scalar' ? WRITE_METHODS.get(folded(writerType.text)) : undefined;
  const { place } = writerType ?? writer;
  if (method === undefined) {
    throw errorAt(
      place,
      'key "type" of "writer-type" must be "DirectBigQueryWriterType" or "IndirectBigQueryWriterType".',
    );
  }
  const entries = new Map<string, Node>([
    ['type', textNode('bigquery-batch', type.place)],
    ['writeMethod', textNode(method, place)],
  ]);
  for (const [key, value] of [...shared.entries, ...own.entries]) {
    if (entries.has(key)) throw errorAt(value.place, `the key ${JSON.stringify(key)} is given twice.`);
    entries.set(key, value);
  }
  return { kind: 'object', entries, place: node.place };
}
