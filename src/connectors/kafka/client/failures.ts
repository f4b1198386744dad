import { type Clock, monotonicMs } from '../../../core/clock.js';
import { BqStreamError, type ErrorCode } from '../../../core/errors.js';
import { tlsAdvice, tlsReason, type TlsRemedies } from '../../../core/tls-failure.js';
import { rebalanced } from './membership.js';

/** Kafka's error codes, which both clients pass on. The negative ones are librdkafka's own. */
export const KAFKA_CODES = { offsetOutOfRange: 1, otherProtocol: 23, unknownMember: 25 } as const;
const STALE_GENERATION = new Set([22, KAFKA_CODES.unknownMember, 27, -142]);
const UNKNOWN_TOPIC = new Set([3, 17, -188]);
const SASL_FAILED = 58;

const CANNOT_HEAL: readonly (readonly [codes: readonly number[], code: ErrorCode, wayOut: string])[] = [
  [[KAFKA_CODES.offsetOutOfRange], 'OFFSET_OUT_OF_RANGE', 'The messages at the saved position are gone.'],
  [[12, 28], 'LIMIT_EXCEEDED', "Lower sinkParallelism, or raise the broker's offset.metadata.max.bytes."],
  [[KAFKA_CODES.otherProtocol], 'BAD_OPTIONS', 'Another program uses this groupId. Stop it, or choose another id.'],
  [[26], 'BAD_OPTIONS', "Give a sessionTimeoutMs within the broker's group.min and group.max.session.timeout.ms."],
  [[29], 'PERMISSION_DENIED', "Grant the client's principal Read on the topics (kafka-acls --add --consumer)."],
  [[30], 'PERMISSION_DENIED', "Grant the client's principal Read on the group (kafka-acls --add --consumer)."],
  [[31], 'PERMISSION_DENIED', 'Grant Read and Describe on the topics and on the group.'],
  [[33], 'UNAUTHENTICATED', "Choose a mechanism from the broker's sasl.enabled.mechanisms."],
  [[34], 'UNAUTHENTICATED', 'This listener takes no SASL login. Leave sasl out, or use the port of one that does.'],
  [[SASL_FAILED, -169], 'UNAUTHENTICATED', "Check the client's SASL settings."],
  [[-181], 'UNAUTHENTICATED', "Check the client's TLS settings."],
];

export const TLS_REMEDIES: TlsRemedies = {
  unknownCa: "Give its CA as ssl.ca (in SQL, 'properties.ssl.truststore.location')",
  clientCertificate: "Give one as ssl.cert and ssl.key (in SQL, 'properties.ssl.keystore.location')",
  noTls: "Leave ssl out (in SQL, see 'properties.security.protocol'), or use the port of a TLS listener",
};

export function kafkaCodeOf(error: unknown): number | undefined {
  if (typeof error !== 'object' || error === null) return undefined;
  const { code, name, cause } = error as { code?: unknown; name?: unknown; cause?: unknown };
  if (name === 'KafkaJSSASLAuthenticationError') return SASL_FAILED;
  return typeof code === 'number' ? code : kafkaCodeOf(cause);
}

export function isUnknownTopic(error: unknown): boolean {
  return UNKNOWN_TOPIC.has(kafkaCodeOf(error) ?? 0);
}

/** @param doing - what failed, such as `commit offsets` */
export function kafkaFailure(cause: unknown, doing: string): BqStreamError {
  if (cause instanceof BqStreamError) return cause;
  const kafkaCode = kafkaCodeOf(cause) ?? 0;
  if (STALE_GENERATION.has(kafkaCode)) return rebalanced(cause);
  const message = `Kafka could not ${doing}: ${tlsReason(cause)}.`;
  const known = CANNOT_HEAL.find(([codes]) => codes.includes(kafkaCode));
  if (known) return new BqStreamError(known[1], `${message} ${known[2]}`, { cause });
  const advice = tlsAdvice(cause, TLS_REMEDIES);
  if (advice !== undefined) return new BqStreamError('UNAUTHENTICATED', `${message} ${advice}`, { cause });
  return new BqStreamError('SERVICE_UNAVAILABLE', `${message} Check that the brokers are up and reachable.`, {
    cause,
    retryable: true,
  });
}

/** Sits out failures that may pass, such as a leader election, so that they do not cost a restart. */
export class Outage {
  private since: number | undefined;

  constructor(
    private readonly timeoutMs: number,
    private readonly clock: Clock,
  ) {}

  /** Throws if the failure cannot pass, or has lasted too long. */
  tolerate(error: unknown, doing: string): void {
    const failure = kafkaFailure(error, doing);
    this.since ??= monotonicMs(this.clock);
    if (!failure.retryable || monotonicMs(this.clock) - this.since >= this.timeoutMs) throw failure;
  }

  over(): void {
    this.since = undefined;
  }
}

/** A commit that finds the group rebalanced also ends the assignment, through its controller. */
export function commitFailure(cause: unknown, assignment: AbortController): BqStreamError {
  const failure = kafkaFailure(cause, 'commit offsets');
  if (failure.code === 'REBALANCED') assignment.abort(failure);
  return failure;
}
