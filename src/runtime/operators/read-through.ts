import { openTaskScope, type TaskContext } from '../../core/context.js';
import type { Reject } from '../../core/rejection.js';
import { Condition } from '../../core/waiting.js';
import { OperatorChain, type Rejector } from './operator-chain.js';
import type { Batch, Operator } from './operator.js';

/** What timers emit until `next` has settled. */
async function* firedBefore(
  next: Promise<unknown>,
  chain: OperatorChain,
  rejector: Rejector,
  context: TaskContext,
): AsyncGenerator<Batch> {
  const { clock, signal } = context;
  const changed = new Condition();
  let isSettled = false;
  const onSettled = (): void => {
    isSettled = true;
    changed.notify();
  };
  next.then(onSettled, onSettled);
  // An input that never waits must not keep a timer from firing.
  yield* chain.fire(rejector);
  while (!isSettled && chain.dueAt() < Infinity) {
    let isDue = false;
    const cancel = clock.timer(Math.max(0, chain.dueAt() - clock.now()), () => {
      isDue = true;
      changed.notify();
    });
    await changed.until(() => isDue || isSettled, signal).finally(cancel);
    if (isDue) yield* chain.fire(rejector);
  }
}

/** Takes a whole input through steps that start empty, without checkpoints. */
export async function* readThrough(
  operators: readonly Operator[],
  read: (signal: AbortSignal) => AsyncIterable<Batch>,
  settings: Partial<Omit<TaskContext, 'use'>>,
  reject: Reject,
): AsyncGenerator<Batch> {
  const scope = openTaskScope(settings);
  const rejector = (): Reject => reject;
  const input = read(scope.context.signal)[Symbol.asyncIterator]();
  try {
    const chain = new OperatorChain(operators, [], scope.context);
    for (const { hasTimers } = chain; ;) {
      const next = input.next();
      if (hasTimers) yield* firedBefore(next, chain, rejector, scope.context);
      const result = await next;
      if (result.done) break;
      yield await chain.apply(result.value, rejector);
    }
    yield* chain.end(rejector);
  } finally {
    // First, since `return` waits for a batch that was asked for.
    scope.abort();
    await input.return?.();
    await scope.close();
  }
}
