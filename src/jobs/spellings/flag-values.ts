import { BqStreamError } from '../../core/errors.js';
import { parseDuration } from './duration.js';

function refuse(advice: string): never {
  throw new BqStreamError('BAD_OPTIONS', advice);
}

export function wholeNumber(text: string): number {
  if (!/^\d{1,15}$/.test(text)) refuse('Give a whole number, such as 100.');
  return Number(text);
}

export function rate(text: string): number {
  if (!/^\d{1,15}(\.\d+)?$/.test(text) || Number(text) === 0) refuse('Give a number above 0.');
  return Number(text);
}

export function port(text: string): number {
  if (!/^\d{1,5}$/.test(text) || Number(text) > 65_535) {
    refuse('Give a port from 1 to 65535, or 0 for any free one.');
  }
  return Number(text);
}

export function milliseconds(text: string): number {
  const ms = parseDuration(text);
  if (ms === undefined) refuse('Give a duration with its unit, such as 500ms, 10s, 5m, 2h or 1d.');
  return ms;
}

export function minutes(text: string): number {
  return milliseconds(text) / 60_000;
}

/** Names between commas. Repeating the flag adds to them. */
export function names(text: string, earlier: unknown): string[] {
  const list = text.split(',').map((name) => name.trim());
  if (list.includes('')) refuse('Give names with a comma between them, such as id,total.');
  return [...((earlier as string[] | undefined) ?? []), ...list];
}

/** Any text. Repeating the flag adds another. */
export function texts(text: string, earlier: unknown): string[] {
  return [...((earlier as string[] | undefined) ?? []), text];
}

/** One `NAME=VALUE`. Repeating the flag adds another. */
export function pair(text: string, earlier: unknown): Record<string, string> {
  const at = text.indexOf('=');
  if (at < 1) refuse('Give NAME=VALUE.');
  return { ...(earlier as Record<string, string> | undefined), [text.slice(0, at)]: text.slice(at + 1) };
}

/** Milliseconds since 1970. A time without a zone is refused, since it would mean another instant on each machine. */
export function instant(text: string): number {
  const [, day] = /^(\d{4}-\d\d-\d\d)[T ]\d\d:\d\d(:\d\d(\.\d{1,3})?)?(Z|[+-]\d\d:\d\d)$/.exec(text) ?? [];
  const ms = Date.parse(text);
  // Date.parse rolls 30 February over into March.
  if (day === undefined || Number.isNaN(ms) || !new Date(day).toISOString().startsWith(day)) {
    refuse('Give a time with its zone, such as 2024-03-05T12:00:00Z.');
  }
  return ms;
}
