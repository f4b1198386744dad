/**
 * Encoded rows that go from a source to a sink without becoming objects. Later releases may add
 * encodings, so a writer must call `decode` for one that it does not know.
 */
export type RowBlock = {
  readonly rowCount: number;
  readonly bytes: Uint8Array;
  /** The same rows as objects. */
  decode(): unknown[];
} & (
  | /** Bare Avro datums as the Read API sends them, with the session's schema as JSON text. */ {
      readonly avroSchema: string;
    }
  | /** A serialized `ProtoRows` message of the Write API, with its serialized DescriptorProto. */ {
      readonly descriptor: Uint8Array;
    }
);
