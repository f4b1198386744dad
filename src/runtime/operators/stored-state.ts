import { type Checkpoint, CHECKPOINT_VERSION, NAMED_STATE_VERSION } from '../../core/checkpoint.js';
import { BqStreamError } from '../../core/errors.js';
import { toStored } from '../../core/stored-json.js';
import type { Operator, StatefulOperator, StateName } from './operator.js';

/** The members of a checkpoint that hold the steps' states and say whose they are. */
export type StoredStates = Pick<Checkpoint, 'version' | 'operators' | 'stateNames'>;

/** How the stored states go to a job's steps. */
export type StateMatch = { readonly states: StoredStates } | { readonly difference: string; readonly way: string };

export function stateNamesOf(operators: readonly Operator[]): StatefulOperator['state'][] {
  return operators.flatMap(({ state }) => state ?? []);
}

function statesFor(steps: readonly StateName[], operators: readonly unknown[]): StoredStates {
  // An earlier release would match named states by order, so it must refuse them.
  return steps.some(({ name }) => name !== undefined)
    ? { version: NAMED_STATE_VERSION, operators, stateNames: steps.map(({ name }) => name ?? null) }
    : { version: CHECKPOINT_VERSION, operators };
}

export function emptyStates(operators: readonly Operator[]): StoredStates {
  const steps = stateNamesOf(operators);
  return statesFor(
    steps,
    steps.map(({ initial }) => toStored(initial)),
  );
}

/** Throws if a step could not be told from the earlier ones. */
export function checkNewName(earlier: readonly Operator[], operator: Operator): void {
  const { name, previously } = operator.state ?? {};
  const taken = stateNamesOf(earlier).flatMap((step) => [step.name, step.previously]);
  const twice = [name, previously].find((each) => each !== undefined && taken.includes(each));
  if (twice === undefined) return;
  throw new BqStreamError(
    'BAD_OPTIONS',
    `${operator.name}: two steps claim the state ${JSON.stringify(twice)}. Give each its own.`,
  );
}

/** Gives each step its stored state: by name, and unnamed ones by their order. */
export function matchStates(
  stored: StoredStates,
  operators: readonly Operator[],
  dropState: readonly string[],
): StateMatch {
  const steps = stateNamesOf(operators);
  const entries = stored.operators.map((state, index) => ({ state, name: stored.stateNames?.[index] ?? undefined }));
  const unnamed = entries.filter(({ name }) => name === undefined);
  const find = (name: string | number | undefined): (typeof entries)[number] | undefined =>
    typeof name === 'number' ? unnamed[name - 1] : entries.find((entry) => name !== undefined && entry.name === name);
  const byName = steps.map(({ name, previously }) => find(name) ?? find(previously));
  const left = entries.filter((entry) => !byName.includes(entry));

  const orphan = left.find(({ name }) => name !== undefined && !dropState.includes(name));
  if (orphan) {
    const name = JSON.stringify(orphan.name);
    return {
      difference: `it has state named ${name}, and this job has no statefulMap of that name`,
      way: `If the step was renamed, give it { previously: ${name} }. To give its state up, list it in dropState (--drop-state).`,
    };
  }
  const inOrder = left.filter(({ name }) => name === undefined);
  const wanted = steps.filter(({ name }) => name === undefined).length;
  if (inOrder.length !== wanted) {
    const kind = steps.length === wanted && stored.stateNames === undefined ? '' : ' without a name';
    return {
      difference: `it has state for ${inOrder.length} statefulMap steps${kind}, and this job has ${wanted}`,
      way:
        inOrder.length < wanted
          ? 'Give a new step a name, and it starts empty.'
          : 'A step that gains a name keeps its state with { name, previously: N }, where N is its place among the unnamed steps, from 1.',
    };
  }
  const states = steps.map(
    ({ name, initial }, index) => (name === undefined ? inOrder.shift() : byName[index])?.state ?? toStored(initial),
  );
  return { states: statesFor(steps, states) };
}
