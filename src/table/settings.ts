// What SET can change, by the keys of Flink's configuration.
import { z } from 'zod';
import type { Logger } from '../core/logger.js';
import {
  anyText,
  choice,
  duration,
  flag,
  number,
  oneOf,
  type Parsed,
  type Parser,
  wrong,
} from '../jobs/spellings/sql-values.js';
import { restartStrategySchema, type RestartStrategy } from '../runtime/restart-strategy.js';
import type { RunOptions } from '../runtime/run-options.js';
import { findTimeZone } from '../schema/values/time-zone.js';
import type { Property } from '../sql/syntax/ast.js';
import { badProperty, checkedBy, given, parseProperties } from './connectors/properties.js';

const positive = checkedBy(z.number().positive(), duration);
const count = checkedBy(z.int().nonnegative(), number);

const strategy = choice({
  none: 'none',
  off: 'none',
  disable: 'none',
  'fixed-delay': 'fixed-delay',
  'exponential-delay': 'exponential-delay',
  'failure-rate': 'failure-rate',
});

/** In BigQuery's spelling, with one name for UTC. */
export const timeZone: Parser<string> = (text) => {
  if (/^((Etc\/)?(UTC|GMT)|Z|(UTC|GMT)?[+-]00?(:00)?)$/i.test(text)) return 'UTC';
  return findTimeZone(text)
    ? text.replace(/^(UTC|GMT)(?=[+-])/i, '')
    : wrong("must be a time zone, such as 'Europe/Oslo' or 'GMT+02:00'");
};

export const SETTING_KEYS = {
  'execution.checkpointing.interval': positive,
  'execution.checkpointing.timeout': positive,
  // Barriers are always aligned, which is what either mode asks for at least.
  'execution.checkpointing.mode': oneOf('EXACTLY_ONCE', 'AT_LEAST_ONCE'),
  'execution.checkpointing.dir': anyText,
  'execution.runtime-mode': oneOf('streaming', 'batch', 'automatic'),
  'restart-strategy.type': strategy,
  'restart-strategy.fixed-delay.attempts': count,
  'restart-strategy.fixed-delay.delay': duration,
  'restart-strategy.exponential-delay.attempts-before-reset-backoff': count,
  'restart-strategy.exponential-delay.initial-backoff': duration,
  'restart-strategy.exponential-delay.max-backoff': duration,
  'restart-strategy.exponential-delay.backoff-multiplier': checkedBy(z.number().min(1), number),
  'restart-strategy.exponential-delay.reset-backoff-threshold': duration,
  'restart-strategy.exponential-delay.jitter-factor': checkedBy(z.number().min(0).max(1), number),
  'restart-strategy.failure-rate.max-failures-per-interval': count,
  'restart-strategy.failure-rate.failure-rate-interval': positive,
  'restart-strategy.failure-rate.delay': duration,
  'parallelism.default': checkedBy(z.int().min(1).max(512), number),
  'pipeline.name': anyText,
  'table.local-time-zone': timeZone,
  'table.optimizer.source.predicate-pushdown-enabled': flag,
  'table.dml-sync': (text: string) =>
    flag(text) || wrong("can only be 'true': each statement ends before the next begins"),
};

const OLDER_NAMES = new Map([
  ['restart-strategy', 'restart-strategy.type'],
  ['state.checkpoints.dir', 'execution.checkpointing.dir'],
]);

/** Flink's keys for its cluster and its client, which cannot change a row. */
const FOR_A_CLUSTER =
  /^(sql-client|state\.(backend|savepoints|checkpoints)|jobmanager|taskmanager|rest|yarn|kubernetes|pipeline\.(jars|operator-chaining|object-reuse)|table\.exec\.(mini-batch|state|source\.idle-timeout)|execution\.checkpointing\.(min-pause|max-concurrent|unaligned|externalized|tolerable|storage|incremental))\b/;

type Values = Parsed<typeof SETTING_KEYS>;

function restartStrategyOf(values: Values): RestartStrategy {
  const type = values['restart-strategy.type'] ?? 'exponential-delay';
  const details = {
    none: {},
    'fixed-delay': { maxAttempts: 'attempts', delayMs: 'delay' },
    'exponential-delay': {
      maxAttempts: 'attempts-before-reset-backoff',
      initialBackoffMs: 'initial-backoff',
      maxBackoffMs: 'max-backoff',
      backoffMultiplier: 'backoff-multiplier',
      resetBackoffThresholdMs: 'reset-backoff-threshold',
      jitterFactor: 'jitter-factor',
    },
    'failure-rate': {
      maxFailuresPerInterval: 'max-failures-per-interval',
      failureRateIntervalMs: 'failure-rate-interval',
      delayMs: 'delay',
    },
  }[type];
  const options = Object.entries(details).map(
    ([option, key]) => [option, values[`restart-strategy.${type}.${key}` as keyof Values]] as const,
  );
  return restartStrategySchema.parse({ type, ...Object.fromEntries(options) });
}

/** The settings of one session. */
export class Settings {
  private readonly properties = new Map<string, Property>();

  /** @param initial - what holds where nothing is SET */
  constructor(private readonly initial: Values) {}

  get values(): Values {
    return { ...this.initial, ...parseProperties([...this.properties.values()], SETTING_KEYS, 'SET') };
  }

  set(written: Property, logger: Logger): void {
    const property = { ...written, key: OLDER_NAMES.get(written.key) ?? written.key };
    if (FOR_A_CLUSTER.test(property.key))
      return logger.warn(`'${property.key}' is for a Flink cluster, and has no effect here.`);
    parseProperties([property], SETTING_KEYS, 'SET');
    this.properties.set(property.key, property);
  }

  reset(key: string | undefined): void {
    if (key === undefined) this.properties.clear();
    else this.properties.delete(OLDER_NAMES.get(key) ?? key);
  }

  /** A URL is shown without its password. */
  list(): { key: string; value: string }[] {
    return [...this.properties.values()].map(({ key, value }) => ({
      key,
      value: value.replace(/(:\/\/[^:/@]*:)[^]*@|(password=)[^&]*/gi, '$1$2***'),
    }));
  }

  runOptions(): RunOptions {
    const { values } = this;
    const restartStrategy = restartStrategyOf(values);
    const stray = [...this.properties.values()].find(
      ({ key }) => /^restart-strategy\..+\./.test(key) && !key.includes(restartStrategy.type),
    );
    if (stray && !values['restart-strategy.type'])
      throw badProperty(stray, `needs 'restart-strategy.type' = '${stray.key.split('.')[1]}'`);
    return given({
      restartStrategy,
      checkpointIntervalMs: values['execution.checkpointing.interval'],
      checkpointTimeoutMs: values['execution.checkpointing.timeout'],
    });
  }
}
