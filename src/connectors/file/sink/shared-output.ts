import { randomBytes } from 'node:crypto';
import type { BigIntStats } from 'node:fs';
import { open } from 'node:fs/promises';
import type { TaskContext } from '../../../core/context.js';
import { BqStreamError, LostCommitError } from '../../../core/errors.js';
import { AppendTurn } from './append-turn.js';
import { holds, writeAt } from './content.js';
import { lineBreakAfter, takesRowsUnder } from './existing-rows.js';
import { type FilePart, type OutputFile, withFile } from './output-file.js';
import type { OutputFormat } from './output-format.js';

/** A part that goes back to wait can slip past one search for it. */
const SEARCHES = 4;

/** Adds parts to a file that other jobs may add to, and that may be edited or rotated at any time. */
export class SharedOutput {
  private readonly turn: AppendTurn;

  constructor(
    private readonly output: OutputFile,
    private readonly format: OutputFormat,
    private readonly context: TaskContext,
  ) {
    this.turn = new AppendTurn(output);
  }

  /** @param mayRepeat - true if rows that may be in a rotated file are better written again than lost */
  async append(part: FilePart, mayRepeat: boolean): Promise<void> {
    const { output, turn } = this;
    const { staged } = part;
    for (let searches = 0; searches < SEARCHES;) {
      this.context.signal.throwIfAborted();
      const progress = await turn.progressOf(staged);
      if (progress === 'landed') return;
      if (progress === undefined) searches++;
      else if (progress === 'waiting') await this.offer(part);
      else if (progress === 'under-way') await turn.advance(staged);
      else {
        const problem = `${output.name} was cut or replaced while ${part.length} bytes were being added to it.`;
        if (!mayRepeat) throw new LostCommitError(`${problem} They are in ${output.pathOf(staged)}.in-doubt.`);
        this.context.logger.warn(`${problem} They go into the new file, and the old one may have them too.`);
        await turn.retry(staged);
      }
    }
    throw new LostCommitError(output.describeLost(staged));
  }

  /** Offers the part, or first what the file needs before it: a header, or a last line break. */
  private async offer(part: FilePart): Promise<void> {
    const { output, turn } = this;
    const isIntact = await withFile(
      open(output.pathOf(part.staged)),
      async (staged) => (await staged.stat()).size === part.length && holds(staged, 0, part),
    );
    if (isIntact === undefined) return;
    if (!isIntact) throw new LostCommitError(output.describeLost(part.staged));
    const { stats, lead } = await turn.look(async () => {
      const handle = await output.openForWriting();
      const stats = await handle.stat({ bigint: true }).finally(() => handle.close());
      return { stats, lead: await this.leadFor(part, stats) };
    }, this.context.signal);
    if (lead.length === 0) return turn.offer(part.staged, stats);
    const staged = `${part.staged}.${randomBytes(4).toString('hex')}`;
    await withFile(output.createStaged(staged), (file) => writeAt(file, lead, 0).then(() => file.datasync()));
    await turn.offer(staged, stats);
  }

  private async leadFor(part: FilePart, { size }: BigIntStats): Promise<Uint8Array> {
    const { output, format, context } = this;
    const opening = Buffer.from(part.opening ?? '', 'base64');
    if (size === 0n) return opening;
    if (await takesRowsUnder(opening, output, format, context)) return lineBreakAfter(output, Number(size), format);
    throw new BqStreamError(
      'SCHEMA_MISMATCH',
      `Something else has begun ${output.name} with other columns or settings than this job's rows have. Move that file away, and run the job again.`,
    );
  }
}
