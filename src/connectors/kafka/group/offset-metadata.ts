import { z } from 'zod';
import { BqStreamError } from '../../../core/errors.js';
import type { CommittedOffset, Position } from '../client/membership.js';

const VERSION = 1;
const PREFIX = '{"bqstream":';

/** Members of the checkpoint that have no place of their own here. */
const others = z.record(z.string(), z.unknown()).optional();

const offsetMetadata = z.object({
  bqstream: z.literal(VERSION),
  /** How many partitions the topic had when the job began. Later ones are read from offset 0. */
  partitionsAtStart: z.int(),
  /** Missing where only the start position was pinned. */
  job: z
    .object({
      source: z.string(),
      sink: z.string(),
      deadLetters: z.string().optional(),
      sinkState: z.unknown().optional(),
      deadLetterState: z.unknown().optional(),
      others,
    })
    .optional(),
  savedAt: z.number().optional(),
  /** Rows that are prepared and perhaps not flushed. This partition's share of them begins at `from`. */
  pending: z
    .object({ from: z.int(), sink: z.array(z.unknown()), deadLetters: z.array(z.unknown()), others })
    .optional(),
});

/** What a partition's committed offset carries of the checkpoint. */
export type OffsetMetadata = Omit<z.output<typeof offsetMetadata>, 'bqstream'>;

/** A committed offset. Other programs' metadata counts as none. */
export interface PartitionRecord extends Position {
  readonly metadata: OffsetMetadata | undefined;
}

export function parseRecord({ metadata: text, ...position }: CommittedOffset): PartitionRecord {
  if (!text?.startsWith(PREFIX)) return { ...position, metadata: undefined };
  const place = `The committed offset of ${position.topic} partition ${position.partition}`;
  if (Number.parseInt(text.slice(PREFIX.length), 10) > VERSION) {
    throw new BqStreamError('CHECKPOINT_TOO_NEW', `${place} was written by a newer bqstream. Upgrade this process.`);
  }
  try {
    const { bqstream: _version, ...metadata } = offsetMetadata.parse(
      JSON.parse(text.slice(0, text.lastIndexOf('}') + 1)),
    );
    return { ...position, metadata };
  } catch (cause) {
    const wayOut = "Stop the group and reset that partition's offset with kafka-consumer-groups.";
    throw new BqStreamError('CHECKPOINT_DAMAGED', `${place} carries a damaged checkpoint. ${wayOut}`, { cause });
  }
}

/**
 * Gives all records metadata of one length, in ASCII. The broker refuses oversized metadata partition
 * by partition, and a commit that landed in part would repeat or lose rows.
 */
export function formatRecords(records: readonly PartitionRecord[], maxBytes: number): CommittedOffset[] {
  const texts = records.map(({ metadata }) =>
    JSON.stringify({ bqstream: VERSION, ...metadata }).replace(
      /[\u007f-\uffff]/g,
      (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
    ),
  );
  const length = texts.reduce((longest, text) => Math.max(longest, text.length), 0);
  // Each client adds a closing zero byte.
  if (length + 1 > maxBytes) {
    throw new BqStreamError(
      'LIMIT_EXCEEDED',
      `The checkpoint takes ${length + 1} bytes, and a committed offset carries ${maxBytes}. ` +
        "Lower sinkParallelism, or raise the broker's offset.metadata.max.bytes and maxMetadataBytes.",
    );
  }
  return records.map((record, index) => ({ ...record, metadata: texts[index]?.padEnd(length) ?? null }));
}
