import { type Column, findColumn } from '../../schema/table-schema.js';
import { locate, missingValue, ValueError } from '../../schema/values/value-error.js';
import { AvroInput } from '../avro/avro-input.js';
import { type AvroRecord, type AvroShape, parseAvroShape } from '../avro/avro-shape.js';
import { checkEnd } from '../avro/block-decoder.js';
import { columnsOfShape } from '../avro/schema-conversion.js';
import { skipper } from '../avro/skip.js';
import { generate, numbered } from '../generate.js';
import { tagOf } from '../proto/descriptor.js';
import { ROW_TAG, type RowBuffer, type RunBounds } from '../proto/row-buffer.js';
import { Recent } from '../recent.js';
import { type Copier, scalarCopier } from './scalar-copiers.js';

/** Turns the Read API's rows into the Write API's without making objects. They fit `rowEncoder(columns).descriptor`. */
export interface AvroTranscoder {
  open(bytes: Uint8Array, rowCount: number): TranscodeCursor;
}

export interface TranscodeCursor {
  readonly remaining: number;
  /** Adds the next row. A `ValueError` passes over that row and leaves the buffer as it was. */
  append(out: RowBuffer): void;
  /** Adds some of the next rows faster than `append` would, and gives their number. */
  appendRun?(out: RowBuffer, bounds: RunBounds): number;
}

interface Field {
  readonly name: string;
  readonly tag: number;
  readonly copy: Copier;
  readonly mayBeNull: boolean;
  readonly refusesNull: boolean;
}

type FieldsCopier = (input: AvroInput, out: RowBuffer) => void;

function loopingCopier(fields: readonly Field[]): FieldsCopier {
  return (input, out) => {
    for (const { name, tag, copy, mayBeNull, refusesNull } of fields) {
      try {
        if (!mayBeNull || input.isPresent()) copy(input, out, tag);
        else if (refusesNull) throw missingValue();
      } catch (error) {
        throw locate(error, name);
      }
    }
  };
}

/** {@link loopingCopier} with its loop unrolled. */
function generatedCopier(fields: readonly Field[]): FieldsCopier | undefined {
  const steps = fields.map(
    ({ tag, mayBeNull, refusesNull }, index) => `
      at = ${index};
      if (${mayBeNull ? 'input.isPresent()' : 'true'}) copy${index}(input, out, ${tag});
      ${refusesNull ? 'else throw missingValue();' : ''}`,
  );
  const copiers = fields.map(({ copy }) => copy);
  return generate(
    { fields, locate, missingValue, ...numbered('copy', copiers) },
    `(input, out) => {
      let at = 0;
      try { ${steps.join('')} } catch (error) { throw locate(error, fields[at].name); }
    }`,
  );
}

function listCopier(copyItem: Copier): Copier {
  return (input, out, tag) => {
    let index = 0;
    try {
      for (let count = input.blockCount(); count > 0; count = input.blockCount()) {
        for (; count > 0; count--, index++) copyItem(input, out, tag);
      }
    } catch (error) {
      throw locate(error, index);
    }
  };
}

/** Undefined for a shape that the Read API does not send, or that the column cannot take as it is. */
function valueCopier(shape: AvroShape, source: Column, target: Column): Copier | undefined {
  switch (shape.kind) {
    case 'union':
    case 'map':
    case 'null':
      return undefined;
    case 'array': {
      const copyItem = valueCopier(shape.items, source, target);
      return copyItem && listCopier(copyItem);
    }
    case 'record':
      return source.type === target.type ? recordCopier(shape, source.fields, target.fields) : undefined;
    default:
      return scalarCopier(shape, source, target);
  }
}

function fieldOf(given: AvroShape, source: Column, targets: readonly Column[]): Field | undefined {
  const target = findColumn(targets, source.name);
  if (target === undefined || (source.mode === 'REPEATED') !== (target.mode === 'REPEATED')) return undefined;
  const [first, second, third] = given.kind === 'union' ? given.branches : [];
  const present = first?.shape.kind === 'null' && third === undefined ? second?.shape : undefined;
  const copy = valueCopier(present ?? given, source, target);
  const tag = tagOf(target, targets.indexOf(target));
  return (
    copy && { name: target.name, tag, copy, mayBeNull: present !== undefined, refusesNull: target.mode === 'REQUIRED' }
  );
}

function recordCopier(record: AvroRecord, sources: readonly Column[], targets: readonly Column[]): Copier | undefined {
  const fields = record.fields.map(({ shape }, index) => fieldOf(shape, sources[index] as Column, targets));
  const lacksRequired = targets.some(({ name, mode }) => mode === 'REQUIRED' && !findColumn(sources, name));
  if (lacksRequired || !fields.every((field) => field !== undefined)) return undefined;
  const copyFields = generatedCopier(fields) ?? loopingCopier(fields);
  let room = 1;
  return (input, out, tag) => {
    const left = room;
    out.tag(tag);
    const start = (out.length += left);
    copyFields(input, out);
    room = out.closeDelimited(start, left);
  };
}

class Cursor implements TranscodeCursor {
  constructor(
    private readonly input: AvroInput,
    public remaining: number,
    private readonly copyRow: Copier,
    private readonly skipRow: (input: AvroInput) => void,
  ) {}

  append(out: RowBuffer): void {
    const { input } = this;
    const rowStart = input.at;
    const start = out.length;
    this.remaining--;
    try {
      this.copyRow(input, out, ROW_TAG);
      if (this.remaining === 0) checkEnd(input);
    } catch (error) {
      out.length = start;
      input.at = rowStart;
      if (error instanceof ValueError) this.skipRow(input);
      throw error;
    }
    out.addRow(start);
  }
}

function build(avroSchema: string, columns: readonly Column[]): AvroTranscoder | undefined {
  const shape = parseAvroShape(avroSchema);
  const copyRow = recordCopier(shape, columnsOfShape(shape), columns);
  const skipRow = skipper(shape);
  return copyRow && { open: (bytes, rowCount) => new Cursor(new AvroInput(bytes), rowCount, copyRow, skipRow) };
}

const transcoders = new Recent<AvroTranscoder | undefined>();
/** A writer asks again for each block, and mostly with the very same arguments. */
const latest = new WeakMap<readonly Column[], { avroSchema: string; transcoder: AvroTranscoder | undefined }>();

/** Undefined if the rows must become objects: the table lacks a column, needs another, or has another type for one. */
export function avroTranscoder(avroSchema: string, columns: readonly Column[]): AvroTranscoder | undefined {
  const last = latest.get(columns);
  if (last?.avroSchema === avroSchema) return last.transcoder;
  const transcoder = transcoders.get(JSON.stringify(columns) + avroSchema, () => build(avroSchema, columns));
  latest.set(columns, { avroSchema, transcoder });
  return transcoder;
}
