import type { ClientMessage } from '../membership.js';
import type { FetchedPartition } from './wire/fetch-response.js';

/**
 * The messages from `offset` on that are neither transaction markers nor aborted, and where to go on.
 * A fetch starts at a batch's beginning, and lists the aborted transactions that overlap it.
 */
export function committedRecords(
  { abortedTransactions, batches }: FetchedPartition,
  offset: number,
): { messages: ClientMessage[]; next: number } {
  const upcoming = abortedTransactions.toSorted((a, b) => b.firstOffset - a.firstOffset);
  const aborting = new Set<string | undefined>();
  const messages: ClientMessage[] = [];
  let next = offset;
  for (const batch of batches) {
    for (let first = upcoming.at(-1); first && first.firstOffset <= batch.lastOffset; first = upcoming.at(-1)) {
      aborting.add(first.producerId);
      upcoming.pop();
    }
    if (batch.isControl) aborting.delete(batch.transactionOf);
    else if (!aborting.has(batch.transactionOf)) {
      for (const message of batch.messages) if (Number(message.offset) >= offset) messages.push(message);
    }
    // Not the last message's offset: asking for what compaction removed would return this batch for ever.
    next = Math.max(next, batch.lastOffset + 1);
  }
  return { messages, next };
}
