import type { SchemaTree } from 'hyparquet';
import { BqStreamError } from '../../core/errors.js';
import type { Row, TableField } from '../../core/field.js';
import { newList, rowMaker } from '../row-maker.js';
import { LeafCursor, type RowFault } from './leaf-cursor.js';
import { leafTypeOf } from './leaf-types.js';

/** Fifteen levels of records, each in a list of three. */
const DEEPEST_PATH = 50;

/** A part of the schema, with the function that reads its next value from the columns under it. */
interface Part {
  readonly field: Omit<TableField, 'name'>;
  readonly leaves: readonly LeafCursor[];
  readonly read: () => unknown;
}

interface Place {
  readonly defined: number;
  readonly repeated: number;
  readonly fault: RowFault;
}

/** A table has no list of lists, so each inner list becomes a record, as when BigQuery loads the file. */
function asItem(part: Part): Part {
  if (part.field.mode !== 'REPEATED') return part;
  const field = { type: 'RECORD', mode: 'REQUIRED', fields: [{ name: 'element', ...part.field }] };
  return { field, leaves: part.leaves, read: () => ({ element: part.read() }) };
}

/** True, after passing one entry in each column, if the part is NULL or an empty list here. */
function skipsAbsent({ leaves }: Part, defined: number): boolean {
  if ((leaves[0] as LeafCursor).definition() >= defined) return false;
  for (const leaf of leaves) leaf.skipAbsent();
  return true;
}

function listOf(content: Part, { defined, repeated }: Place): Part {
  const item = asItem(content);
  const first = item.leaves[0] as LeafCursor;
  const read = (): unknown[] => {
    const items = newList();
    if (skipsAbsent(item, defined)) return items;
    do items.push(item.read());
    while (first.repetition() === repeated);
    return items;
  };
  return { field: { ...item.field, mode: 'REPEATED' }, leaves: item.leaves, read };
}

function optionalOf(content: Part, { defined }: Place): Part {
  const isList = content.field.mode === 'REPEATED';
  return {
    field: isList ? content.field : { ...content.field, mode: 'NULLABLE' },
    leaves: content.leaves,
    read: () => (skipsAbsent(content, defined) ? (isList ? [] : null) : content.read()),
  };
}

function recordOf({ children }: SchemaTree, place: Place): Part {
  const names = children.map(({ element }) => element.name);
  const parts = children.map((child) => partOf(child, place));
  const make = rowMaker<undefined>(
    names,
    parts.map(({ read }) => read),
  );
  return {
    field: {
      type: 'RECORD',
      mode: 'REQUIRED',
      fields: parts.map(({ field }, index) => ({ name: names[index] as string, ...field })),
    },
    leaves: parts.flatMap(({ leaves }) => leaves),
    read: () => make(undefined),
  };
}

/** The format's rules for telling the middle level of a list from the items of an older, two-level list. */
function isListWrapper({ children, element }: SchemaTree, listName: string): boolean {
  const isOldName = element.name === 'array' || element.name === `${listName}_tuple`;
  return children.length === 1 && !isOldName && children[0]?.element.repetition_type !== 'REPEATED';
}

function contentOf(node: SchemaTree, place: Place, isWrapper: boolean): Part {
  const { element, children, path } = node;
  const [only] = children;
  if (only === undefined) {
    const type = leafTypeOf(element);
    const name = path.filter((step, index) => step !== 'list' || path[index + 1] !== 'element').join('.');
    const leaf = new LeafCursor({ element, defined: place.defined, repeated: place.repeated }, type, name, place.fault);
    return { field: { ...type.field, mode: 'REQUIRED' }, leaves: [leaf], read: () => leaf.read() };
  }
  if (isWrapper) return partOf(only, place);
  const annotation = element.logical_type?.type ?? element.converted_type;
  const isCollection = annotation === 'LIST' || annotation === 'MAP' || annotation === 'MAP_KEY_VALUE';
  if (!isCollection || children.length > 1 || only.element.repetition_type !== 'REPEATED') return recordOf(node, place);
  return partOf(only, place, annotation === 'LIST' && isListWrapper(only, element.name));
}

function partOf(node: SchemaTree, outer: Place, isWrapper = false): Part {
  if (node.path.length > DEEPEST_PATH)
    throw new BqStreamError('LIMIT_EXCEEDED', 'Its columns nest deeper than those of a table can.');
  const kind = node.element.repetition_type;
  const place = {
    ...outer,
    defined: outer.defined + Number(kind !== 'REQUIRED'),
    repeated: outer.repeated + Number(kind === 'REPEATED'),
  };
  const content = contentOf(node, place, isWrapper);
  if (kind === 'REQUIRED') return content;
  return kind === 'REPEATED' ? listOf(content, place) : optionalOf(content, place);
}

/** Puts rows together from their columns, by the definition and repetition levels. */
export interface RowAssembly {
  readonly fields: readonly TableField[];
  /** In the order of a row group's column chunks. */
  readonly leaves: readonly LeafCursor[];
  readonly fault: RowFault;
  readonly read: () => Row;
}

export function rowAssembly(root: SchemaTree): RowAssembly {
  const fault: RowFault = { error: undefined };
  const { field, leaves, read } = recordOf(root, { defined: 0, repeated: 0, fault });
  return { fields: field.fields ?? [], leaves, fault, read: read as () => Row };
}
