import { createHash } from 'node:crypto';

/**
 * How the emulator answers where the service's behaviour is not established. A client should work
 * under every answer. Without a `seed`, each is the first one listed.
 *
 * @example
 * ```ts
 * await startEmulator({ seed: 7, answers: { repeatedFlush: 'already-exists' } });
 * ```
 */
export interface EmulatorAnswers {
  /** The status for a write stream that has expired. */
  readonly expiredStream: 'not-found' | 'invalid-argument';
  /** Which connection is aborted when a second one opens on a created stream. */
  readonly secondConnection: 'older-loses' | 'newer-loses' | 'both-live';
  /** An AppendRows call outside the US with no routing header, which is how Google's Java client makes it. */
  readonly unroutedAppend: 'refused' | 'served';
  /** The size that an append must stay under. */
  readonly appendLimit: '20-MiB' | '10-MB';
  /** How an append over that size is refused. */
  readonly oversizeAppend: 'in-band' | 'call-status';
  /** How an append to a finalized stream is refused. */
  readonly finalizedAppend: 'in-band' | 'call-status';
  /** Whether `row_errors` lists every bad row, or only the first three. */
  readonly rowErrors: 'complete' | 'cut-short';
  /** The answer to an append that was sent behind a rejected one. */
  readonly behindRejected: 'out-of-range' | 'aborted';
  /** The answer to flushing the same offset again. */
  readonly repeatedFlush: 'ok' | 'already-exists';
  /** The answer to flushing an offset below the flushed one. */
  readonly earlierFlush: 'ok' | 'flushed-offset' | 'already-exists';
  /** The answer to finalizing a stream again. */
  readonly repeatedFinalize: 'same-count' | 'refused';
  /** The answer to committing pending streams again. */
  readonly repeatedCommit: 'ok' | 'already-committed';
  /** How the sequence number `A` compares with `A/0`. */
  readonly shorterSequenceNumber: 'older' | 'equal';
  /** The answer to a delete that has no value for a REQUIRED column outside the key. */
  readonly bareDelete: 'accepted' | 'refused';
  /** What a load with a `schema` does with the columns that its last file lacks. */
  readonly columnsBeyondLastFile: 'loaded' | 'lost';
  /** The answer to a load whose `schema` says NULLABLE where its file says REQUIRED. */
  readonly looserLoadSchema: 'accepted' | 'refused';
  /** What WRITE_TRUNCATE on one partition does to the table's row access policies. */
  readonly policiesAfterPartitionTruncate: 'kept' | 'removed';
  /** What an append does with more fraction digits than a decimal column keeps. */
  readonly excessDigits: 'refused' | 'rounded';
  /** The byte width of a parameterised decimal in Avro. */
  readonly decimalWidth: 'padded' | 'shortest';
  /** Whether an Avro DATETIME shows a fraction of zero. */
  readonly zeroFraction: 'omitted' | 'written';
  /** What a session has when its restriction matches nothing. */
  readonly emptyMatch: 'no-streams' | 'empty-stream';
  /** Whether each session gives rows in the order of writing, or in one of its own. */
  readonly sessionOrder: 'stable' | 'shuffled';
  /** Whether `streamingBuffer` counts rows that are appended but not yet flushed or committed. */
  readonly unflushedRows: 'uncounted' | 'counted';
  /** The `partition_id` under which `INFORMATION_SCHEMA.PARTITIONS` shows the streaming buffer. */
  readonly bufferPartition: '__STREAMING_UNPARTITIONED__' | '__UNPARTITIONED__';
  /** The `_PARTITIONTIME` of a row that has left the buffer and waits in `__UNPARTITIONED__`. */
  readonly waitingPartitionTime: 'null' | 'set';
  /** Which rows `INFORMATION_SCHEMA.PARTITIONS` counts for a caller under a row access policy. */
  readonly partitionsUnderPolicy: 'all-rows' | 'visible-rows';
  /** How `tables.get` spells the name of a table in a case-insensitive dataset. */
  readonly tableSpelling: 'as-created' | 'as-asked';
  /** Whether a ReadRows call at an offset above 0 begins with the schema. */
  readonly schemaAtOffset: 'sent' | 'omitted';
  /** The words with which ReadRows refuses a session that has expired. */
  readonly expiredSession: 'session-expired' | 'stream-expired';
  /** The answer to a row restriction that tests a whole record for NULL. */
  readonly recordFilter: 'served' | 'too-complex';
  /** Whether a read session sees rows in the streaming buffer. */
  readonly bufferInSessions: 'seen' | 'missed';
  /** Whether a copy job sees rows that gRPC put in the streaming buffer. */
  readonly bufferInCopies: 'seen' | 'missed';
}

export const PLAUSIBLE_ANSWERS: { readonly [Question in keyof EmulatorAnswers]: readonly EmulatorAnswers[Question][] } =
  {
    expiredStream: ['not-found', 'invalid-argument'], // W3
    secondConnection: ['older-loses', 'newer-loses', 'both-live'], // W4
    unroutedAppend: ['refused', 'served'], // W7
    appendLimit: ['20-MiB', '10-MB'], // W11
    oversizeAppend: ['in-band', 'call-status'], // W11
    finalizedAppend: ['in-band', 'call-status'], // W16
    rowErrors: ['complete', 'cut-short'], // W23
    behindRejected: ['out-of-range', 'aborted'], // W24
    repeatedFlush: ['ok', 'already-exists'], // W37
    earlierFlush: ['ok', 'flushed-offset', 'already-exists'], // W37
    repeatedFinalize: ['same-count', 'refused'], // W41
    repeatedCommit: ['ok', 'already-committed'], // W43
    shorterSequenceNumber: ['older', 'equal'], // W50
    bareDelete: ['accepted', 'refused'], // W52
    columnsBeyondLastFile: ['loaded', 'lost'], // J16
    looserLoadSchema: ['accepted', 'refused'], // J16
    policiesAfterPartitionTruncate: ['kept', 'removed'], // J20
    excessDigits: ['refused', 'rounded'], // T22
    decimalWidth: ['padded', 'shortest'], // T18
    zeroFraction: ['omitted', 'written'], // T25
    emptyMatch: ['no-streams', 'empty-stream'], // R3
    sessionOrder: ['stable', 'shuffled'], // R9
    unflushedRows: ['uncounted', 'counted'], // P3
    bufferPartition: ['__STREAMING_UNPARTITIONED__', '__UNPARTITIONED__'], // P7
    waitingPartitionTime: ['null', 'set'], // P14
    partitionsUnderPolicy: ['all-rows', 'visible-rows'], // P6
    tableSpelling: ['as-created', 'as-asked'], // P10
    schemaAtOffset: ['sent', 'omitted'], // R20
    expiredSession: ['session-expired', 'stream-expired'], // R20
    recordFilter: ['served', 'too-complex'], // R5
    bufferInSessions: ['seen', 'missed'], // R7
    bufferInCopies: ['seen', 'missed'], // J14
  };

/** A number from 0 to 2^32 - 1 that depends only on its arguments. */
export function draw(...inputs: readonly (string | number)[]): number {
  return createHash('sha256').update(inputs.join('/')).digest().readUInt32BE();
}

/** Each question is drawn by its name, so that a new question leaves a seed's other answers as they were. */
export function chooseAnswers(seed: number | undefined, pinned: Partial<EmulatorAnswers> = {}): EmulatorAnswers {
  const chosen = Object.entries(PLAUSIBLE_ANSWERS).map(([question, answers]) => [
    question,
    pinned[question as keyof EmulatorAnswers] ??
      answers[seed === undefined ? 0 : draw(seed, question) % answers.length],
  ]);
  return Object.freeze(Object.fromEntries(chosen)) as EmulatorAnswers;
}
