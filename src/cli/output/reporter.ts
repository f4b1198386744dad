import { isError } from '../../core/built-ins.js';
import { hideSecrets } from '../../core/hide-secrets.js';
import { type LogFields, type Logger, printable } from '../../core/logger.js';
import { clipped } from './display-width.js';

type Level = keyof Logger;

/** The part of stderr that the reporter uses. */
export interface ErrorStream {
  readonly isTTY?: boolean;
  readonly columns?: number;
  write(text: string): unknown;
}

export interface ReporterSettings {
  readonly json?: boolean | undefined;
  readonly quiet?: boolean | undefined;
  readonly verbose?: boolean | undefined;
}

/** Cloud Logging's names, which most other collectors know too. */
const SEVERITY = { debug: 'DEBUG', info: 'INFO', warn: 'WARNING', error: 'ERROR' } as const;
const PREFIX = { debug: 'debug: ', info: '', warn: 'warning: ', error: 'error: ' } as const;
const ERASE_LINE = '\r\x1b[K';

/** One line of JSON in which no character can drive a terminal. */
export function jsonLine(value: unknown, shown = (text: string) => text): string {
  const text = JSON.stringify(value, (_key, item: unknown) => {
    if (typeof item === 'bigint') return String(item);
    // An error's other members may hold a request, with its credentials.
    const plain = isError(item) ? item.message : item;
    return typeof plain === 'string' ? shown(plain) : plain;
  });
  return `${printable(text)}\n`;
}

/** Everything that the command says on stderr: log lines, and below them one line of progress. */
export class Reporter implements Logger {
  private statusLine = '';

  constructor(
    private readonly stream: ErrorStream,
    private readonly settings: ReporterSettings,
  ) {}

  get showsStatus(): boolean {
    return this.stream.isTTY === true && process.env.TERM !== 'dumb' && !this.settings.json && !this.settings.quiet;
  }

  debug(message: string, fields?: LogFields): void {
    if (this.settings.verbose) this.log('debug', [message], fields);
  }

  info(message: string, fields?: LogFields): void {
    if (!this.settings.quiet) this.log('info', [message], fields);
  }

  warn(message: string, fields?: LogFields): void {
    this.log('warn', [message], fields);
  }

  error(message: string, fields?: LogFields): void {
    this.log('error', [message], fields);
  }

  /** Lines after the first are indented, so that none can pass for an entry of its own. */
  log(level: Level, lines: readonly string[], fields?: LogFields): void {
    if (this.settings.json) {
      const entry = { time: new Date().toISOString(), severity: SEVERITY[level], message: lines.join('\n') };
      this.stream.write(jsonLine({ ...entry, ...fields, ...entry }, hideSecrets));
      return;
    }
    const text = `${PREFIX[level]}${lines.map(hideSecrets).map(printable).join('\n  ')}\n`;
    this.stream.write(this.statusLine === '' ? text : ERASE_LINE + text + this.statusLine);
  }

  /** Replaces the line of progress. Empty text removes it. */
  status(text: string): void {
    if (!this.showsStatus || (text === '' && this.statusLine === '')) return;
    // A line that wraps cannot be erased.
    this.statusLine = clipped(printable(text), (this.stream.columns || 80) - 1);
    this.stream.write(ERASE_LINE + this.statusLine);
  }
}
