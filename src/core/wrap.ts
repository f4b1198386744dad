import { isObjectPrototype } from './built-ins.js';
import { iterableSource } from './iterable-source.js';
import type { Sink } from './sink.js';
import type { Source } from './source.js';

/** The options of {@link wrapSource} and {@link wrapSink}. */
export interface WrapOptions {
  /**
   * True if the new `read` or `createWriter` deals with a {@link RowBlock} too. By default it gets
   * every row as an object, so that none goes past it unseen.
   */
  readonly passesBlocks?: boolean | undefined;
}

/** The names of an object's members, with those that its classes give it. */
function memberNames(object: object): Set<string | symbol> {
  const names = new Set<string | symbol>();
  for (let owner: object | null = object; owner !== null; owner = Reflect.getPrototypeOf(owner)) {
    if (!isObjectPrototype(owner)) for (const name of Reflect.ownKeys(owner)) names.add(name);
  }
  names.delete('constructor');
  return names;
}

function isMethod(object: object, name: string | symbol): boolean {
  for (let owner: object | null = object; owner !== null; owner = Reflect.getPrototypeOf(owner)) {
    const found = Reflect.getOwnPropertyDescriptor(owner, name);
    if (found) return typeof found.value === 'function';
  }
  return false;
}

/** Gives the wrapper a member that its owner still answers for, so that `this` and private fields work. */
function forward(wrapper: object, owner: object, name: string | symbol): void {
  const hold = (value: unknown): void =>
    void Object.defineProperty(wrapper, name, { value, writable: true, enumerable: true, configurable: true });
  const get = (): unknown => {
    const value: unknown = Reflect.get(owner, name);
    return typeof value === 'function' ? value.bind(owner) : value;
  };
  if (isMethod(owner, name)) hold(get());
  else Object.defineProperty(wrapper, name, { get, set: hold, enumerable: true, configurable: true });
}

/** It knows no member by name, and so also keeps those that the contracts gain later. */
function overlay<Wrapper extends object>(inner: object, changes: Partial<Wrapper>): Wrapper {
  const wrapper = {};
  const changed = memberNames(changes);
  for (const name of memberNames(inner)) if (!changed.has(name)) forward(wrapper, inner, name);
  for (const name of changed) if (Reflect.get(changes, name) !== undefined) forward(wrapper, changes, name);
  return wrapper as Wrapper;
}

/**
 * A source that is `inner` but for `changes`. Every other member stays, also of a class instance,
 * and a change to `undefined` takes one away. If the rows change, so must `schema`; if other rows
 * are selected, so must `fingerprint`.
 *
 * @example
 * ```ts
 * const logged = wrapSource(source, {
 *   async *read(split, context) {
 *     for await (const batch of source.read(split, context)) {
 *       context.logger.info(`${batch.rows.length} rows`);
 *       yield batch;
 *     }
 *   },
 * });
 * ```
 */
export function wrapSource<T, Split = unknown, State = unknown>(
  inner: Source<T, Split, State>,
  changes: Partial<Source<T, Split, State>>,
  options?: WrapOptions,
): Source<T, Split, State>;
/** With a `read` of its own, the wrapper may have rows of another type. */
export function wrapSource<T, Split = unknown, State = unknown>(
  inner: Source<unknown, Split, State>,
  changes: Partial<Source<T, Split, State>> & Pick<Source<T, Split, State>, 'read'>,
  options?: WrapOptions,
): Source<T, Split, State>;
export function wrapSource(
  inner: Source<unknown>,
  changes: Partial<Source<unknown>>,
  { passesBlocks = false }: WrapOptions = {},
): Source<unknown> {
  const wrapper = overlay(inner, changes);
  if (changes.read && !passesBlocks) {
    const read = wrapper.read.bind(wrapper);
    wrapper.read = (split, context) => read(split, { ...context, acceptsBlocks: false });
  }
  // The inner source's own iterator would go round the changes.
  return Symbol.asyncIterator in inner ? iterableSource(wrapper) : wrapper;
}

/**
 * A sink that is `inner` but for `changes`, as {@link wrapSource} makes a source.
 *
 * @example
 * ```ts
 * const announced = wrapSink(sink, {
 *   async commit(committables, context) {
 *     await sink.commit(committables, context);
 *     context.logger.info(`Checkpoint ${context.checkpointId} is visible.`);
 *   },
 * });
 * ```
 */
export function wrapSink<T, Committable = unknown, State = unknown>(
  inner: Sink<T, Committable, State>,
  changes: Partial<Sink<T, Committable, State>>,
  { passesBlocks = false }: WrapOptions = {},
): Sink<T, Committable, State> {
  const wrapper = overlay(inner, changes);
  if (changes.createWriter && !passesBlocks) {
    const createWriter = wrapper.createWriter.bind(wrapper);
    wrapper.createWriter = async (context) => {
      const writer = await createWriter(context);
      return overlay<typeof writer>(writer, { writeBlock: undefined });
    };
  }
  return wrapper;
}
