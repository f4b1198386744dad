// Reads Avro blocks as JSON on stdin, and prints their protobuf by both paths.
import { json } from 'node:stream/consumers';
import { avroDecoder } from '../../dist/codec/avro/block-decoder.js';
import { generate } from '../../dist/codec/generate.js';
import { RowBuffer } from '../../dist/codec/proto/row-buffer.js';
import { rowEncoder } from '../../dist/codec/proto/row-encoder.js';
import { avroTranscoder } from '../../dist/codec/transcode/avro-to-proto.js';

const results = (await json(process.stdin)).map(({ schema, count, avro }) => {
  const bytes = Buffer.from(avro, 'hex');
  const decoder = avroDecoder(schema);
  const out = new RowBuffer();
  const [encoder, rows] = [rowEncoder(decoder.columns), decoder.decode(bytes, count)];
  for (let index = 0; index < count; index++) {
    encoder.append(rows[index], out);
    index += encoder.appendRun(rows, index + 1, count, out, { wanted: Infinity, most: Infinity });
  }
  const throughObjects = out.take().toString('hex');
  for (const cursor = avroTranscoder(schema, decoder.columns).open(bytes, count); cursor.remaining > 0;)
    cursor.append(out);
  return { throughObjects, transcoded: out.take().toString('hex') };
});
console.log(JSON.stringify({ generates: generate({}, 'true') ?? false, results }));
