import { z } from 'zod';
import { BqStreamError } from '../../core/errors.js';
import { parseOptions } from '../../core/options.js';
import { deferred } from '../../core/waiting.js';
import { ApiError, STATUS_NAMES, type StatusName } from '../api-error.js';
import type { EmulatorFaults, FailureOptions, FaultOptions, HeldCalls } from './fault-types.js';
import { METHODS, type EmulatorCall, type EmulatorMethod } from './traffic.js';

/** What a fault does to one call. */
export type Fault = { readonly afterApplying: boolean } & (
  | { readonly kind: 'fail'; readonly error: ApiError; readonly inBand: boolean }
  | { readonly kind: 'wait'; readonly wait: () => Promise<void> }
  | { readonly kind: 'drop' }
);

/** Thrown to the protocol layer, which cuts the connection without an answer. */
export class Dropped extends Error {}

/** What faults can do beyond single calls. */
export interface Disruptions {
  closeIdleAppends(): void;
  dropConnections(): void;
  endWriteStreams(how: 'expire' | 'finalize', match: string): void;
}

interface Rule {
  readonly method: EmulatorMethod;
  readonly match?: FaultOptions['match'];
  readonly fault: Fault;
  skip: number;
  times: number;
}

export const faultOptions = z.strictObject({
  method: z.enum(METHODS),
  times: z.union([z.int().positive(), z.literal(Infinity)]).default(1),
  skip: z.int().nonnegative().default(0),
  afterApplying: z.boolean().default(false),
  match: z.union([z.string(), z.custom<(call: EmulatorCall) => boolean>((v) => typeof v === 'function')]).optional(),
});

export const failureOptions = faultOptions.extend({
  status: z.enum(STATUS_NAMES).exclude(['OK']),
  inBand: z.boolean().default(false),
  message: z.string().optional(),
  reason: z.string().optional(),
  httpStatus: z.int().min(400).max(599).optional(),
  storageError: z.string().optional(),
  retryDelayMs: z.number().nonnegative().optional(),
});

export class FaultPlan implements EmulatorFaults {
  private rules: Rule[] = [];

  constructor(private readonly disruptions: Disruptions) {}

  failNext(method: EmulatorMethod, status: StatusName, options: FailureOptions = {}): void {
    const given = parseOptions(failureOptions, { ...options, method, status }, 'faults.failNext');
    if (given.inBand && method !== 'AppendRows') {
      throw new BqStreamError('BAD_OPTIONS', 'faults.failNext: only AppendRows has in-band errors.');
    }
    if (given.afterApplying && method === 'jobs.run') {
      throw new BqStreamError(
        'BAD_OPTIONS',
        'faults.failNext: a job that fails has had no effect, so it cannot fail after applying.',
      );
    }
    const error = new ApiError(status, given.message ?? `${status} was injected into ${method}.`, given);
    this.rules.push({
      ...given,
      fault: { kind: 'fail', error, inBand: given.inBand, afterApplying: given.afterApplying },
    });
  }

  hangNext(method: EmulatorMethod, options: FaultOptions = {}): HeldCalls {
    const given = parseOptions(faultOptions, { ...options, method }, 'faults.hangNext');
    const [reached, released] = [deferred(), deferred()];
    const wait = (): Promise<void> => {
      reached.resolve();
      return released.promise;
    };
    const rule: Rule = { ...given, fault: { kind: 'wait', wait, afterApplying: given.afterApplying } };
    this.rules.push(rule);
    return {
      reached: reached.promise,
      release: () => {
        this.rules = this.rules.filter((other) => other !== rule);
        released.resolve();
      },
    };
  }

  delayNext(method: EmulatorMethod, ms: number, options: FaultOptions = {}): void {
    const schema = faultOptions.extend({ ms: z.number().nonnegative() });
    const given = parseOptions(schema, { ...options, method, ms }, 'faults.delayNext');
    const wait = (): Promise<void> => new Promise((resolve) => setTimeout(resolve, ms).unref());
    this.rules.push({ ...given, fault: { kind: 'wait', wait, afterApplying: given.afterApplying } });
  }

  dropNext(method: EmulatorMethod, options: FaultOptions = {}): void {
    const given = parseOptions(faultOptions, { ...options, method }, 'faults.dropNext');
    if (method === 'jobs.run')
      throw new BqStreamError('BAD_OPTIONS', 'faults.dropNext: a running job has no connection.');
    this.rules.push({ ...given, fault: { kind: 'drop', afterApplying: given.afterApplying } });
  }

  closeIdleConnections(): void {
    this.disruptions.closeIdleAppends();
  }

  dropConnections(): void {
    this.disruptions.dropConnections();
  }

  expireWriteStreams(match = ''): void {
    this.disruptions.endWriteStreams('expire', match);
  }

  finalizeWriteStreams(match = ''): void {
    this.disruptions.endWriteStreams('finalize', match);
  }

  get pending(): number {
    return this.rules.length;
  }

  clear(): void {
    this.rules = [];
  }

  /** The fault that this call meets, if any. Faults on one method take their turns in the order they were placed. */
  take(call: EmulatorCall): Fault | undefined {
    const rule = this.rules.find(
      ({ method, match }) =>
        method === call.method && (typeof match === 'function' ? match(call) : call.resource.includes(match ?? '')),
    );
    if (rule === undefined || rule.skip-- > 0) return undefined;
    if (--rule.times === 0) this.rules = this.rules.filter((other) => other !== rule);
    return rule.fault;
  }
}

async function strike(fault: Fault): Promise<void> {
  if (fault.kind === 'wait') return fault.wait();
  throw fault.kind === 'fail' ? fault.error : new Dropped();
}

/** Does the work of a call, with the fault before or after it. */
export async function underFault<T>(fault: Fault | undefined, work: () => T | Promise<T>): Promise<T> {
  if (fault === undefined) return work();
  if (!fault.afterApplying) {
    await strike(fault);
    return work();
  }
  try {
    return await work();
  } finally {
    // A refusal is an answer too, and is lost or late like any other.
    await strike(fault);
  }
}
