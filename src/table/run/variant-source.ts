import { catchError, concat, defer, map, type Observable, ReplaySubject, switchMap, takeUntil, tap } from 'rxjs';
import type { Resource, TaskContext } from '../../core/context.js';
import { BqStreamError } from '../../core/errors.js';
import type { Discovery, EnumeratorContext, Source, SourcePosition, SourceRecovery } from '../../core/source.js';
import { wrapSource } from '../../core/wrap.js';

/** A split or a state of one variant. Checkpoints keep it. A release that knows no variants refuses its version. */
interface Tagged<Variant> {
  readonly version: 2;
  readonly of: string;
  readonly variant: Variant;
  readonly inner: unknown;
}

/** Several ways to read the same rows, whose positions mean nothing to each other. */
export interface Variants<T, Variant> {
  /** Tells these variants from those of a source within. */
  readonly name: string;
  /** It gives the fingerprint, and its positions are kept as they are. */
  readonly plain: Source<T>;
  sourceOf(variant: Variant): Source<T>;
  /** The variant of a job that has no position yet. Default: the plain source. */
  start?(context: TaskContext): Variant;
  /** The variant that takes over the position at which the plain source failed with this error, if there is one. */
  rescue?(error: unknown, context: TaskContext): Variant | undefined;
  /** A split of the plain source, as that variant would have made it. */
  adopt?(split: unknown): unknown;
}

type Position = SourcePosition<unknown, unknown>;

/** A source that keeps in each position which variant it belongs to, so that a resumed job goes on as it began. */
export function variantSource<T, Variant>(variants: Variants<T, Variant>): Source<T> {
  const { name, plain } = variants;
  const sources = new Map<string, Source<T>>();
  const rescues: Resource<ReplaySubject<Variant>> = { open: () => new ReplaySubject(1) };

  const isTagged = (part: unknown): part is Tagged<Variant> => (part as Tagged<Variant> | undefined)?.of === name;
  const variantOf = (part: unknown): Variant | undefined => (isTagged(part) ? part.variant : undefined);
  const untagged = (part: unknown): unknown => (isTagged(part) ? part.inner : part);
  const tagged = (variant: Variant | undefined, inner: unknown): unknown =>
    variant === undefined ? inner : ({ version: 2, of: name, variant, inner } satisfies Tagged<Variant>);
  const innerOf = ({ splits, state, rowsEmitted }: Position): Position => ({
    splits: splits.map(untagged),
    state: untagged(state),
    rowsEmitted,
  });

  // One source for each variant, since a source's resources are known by their identity.
  function sourceOf(variant: Variant | undefined): Source<T> {
    if (variant === undefined) return plain;
    const key = JSON.stringify(variant);
    if (!sources.has(key)) sources.set(key, variants.sourceOf(variant));
    return sources.get(key) as Source<T>;
  }

  function enumerate(
    variant: Variant | undefined,
    restored: unknown,
    context: EnumeratorContext,
  ): Observable<Discovery<unknown, unknown>> {
    // The same state must stay the same object, which spares an idle job its checkpoints.
    let last: { inner: unknown; state: unknown } | undefined;
    return sourceOf(variant)
      .enumerate(restored, { ...context, finished$: context.finished$.pipe(map(untagged)) })
      .pipe(
        map(({ splits, state: inner }) => {
          if (last === undefined || last.inner !== inner) last = { inner, state: tagged(variant, inner) };
          return { splits: splits.map((split) => tagged(variant, split)), state: last.state };
        }),
      );
  }

  /** The plain enumerator, until it or a reader needs rescue. Another then goes on from its state, as after a restart. */
  function enumeratePlain(
    restored: unknown,
    context: EnumeratorContext,
    rescued$: ReplaySubject<Variant>,
  ): Observable<Discovery<unknown, unknown>> {
    let [state, successor]: [unknown, Variant | undefined] = [restored, undefined];
    return concat(
      enumerate(undefined, restored, context).pipe(
        tap((discovery) => (state = discovery.state)),
        takeUntil(rescued$.pipe(tap((variant) => (successor = variant)))),
        catchError((error: unknown) => {
          successor = variants.rescue?.(error, context);
          if (successor === undefined) throw error;
          return [];
        }),
      ),
      defer(() => (successor === undefined ? [] : enumerate(successor, state, context))),
    );
  }

  // Required, since the plain source must never be given a tagged split.
  const changes: Pick<Source<T>, 'enumerate' | 'read'> & Required<SourceRecovery> = {
    enumerate(restored, context) {
      const variant = restored === undefined ? variants.start?.(context) : variantOf(restored);
      if (variant !== undefined) return enumerate(variant, untagged(restored), context);
      return defer(() => context.use(rescues)).pipe(
        switchMap((rescued$) => enumeratePlain(restored, context, rescued$)),
      );
    },
    async *read(split, context) {
      let [variant, position] = [variantOf(split), untagged(split)];
      for (;;) {
        try {
          for await (const batch of sourceOf(variant).read(position, context)) {
            position = batch.rest;
            yield variant === undefined
              ? batch
              : {
                  ...batch,
                  rest: tagged(variant, position),
                  spawned: batch.spawned?.map((part) => tagged(variant, part)),
                };
          }
          return;
        } catch (error) {
          variant = variant === undefined ? variants.rescue?.(error, context) : undefined;
          if (variant === undefined) throw error;
          position = variants.adopt?.(position) ?? position;
          (await context.use(rescues)).next(variant);
        }
      }
    },
    holdsBarrier: (split) => sourceOf(variantOf(split)).holdsBarrier?.(untagged(split)) ?? false,
    hasInputChanged: async (position, finishedAtMs, context) =>
      sourceOf(variantOf(position.state)).hasInputChanged?.(innerOf(position), finishedAtMs, context),
    async verify(position, context) {
      if ([...position.splits, position.state].some((part) => isTagged(part) && (part.version as number) !== 2))
        throw new BqStreamError('CHECKPOINT_TOO_NEW', 'A newer bqstream began this statement. Upgrade to resume it.');
      await sourceOf(variantOf(position.state)).verify?.(innerOf(position), context);
    },
    async restore(position, context) {
      const variant = variantOf(position.state);
      const inner = innerOf(position);
      const restored = (await sourceOf(variant).restore?.(inner, context)) ?? inner;
      if (restored === inner) return position;
      const { splits, state, rowsEmitted } = restored;
      // Only a job that has given no row is free to start as another variant.
      if (state === undefined && splits.length === 0 && rowsEmitted === 0) return restored;
      return { splits: splits.map((split) => tagged(variant, split)), state: tagged(variant, state), rowsEmitted };
    },
  };
  return wrapSource(plain, changes, { passesBlocks: true });
}
