import { createRequire } from 'node:module';
import type * as library from '@bokuweb/zstd-wasm';

type Zstd = Pick<typeof library, 'compress' | 'decompress'>;

let loading: Promise<Zstd> | undefined;

/**
 * The emulator's own instance of the reference zstd codec. The library breaks if it is initialised
 * twice, and the program under test may be initialising the cached instance at any moment.
 */
export function loadZstd(): Promise<Zstd> {
  return (loading ??= (async () => {
    const { cache } = createRequire(import.meta.url);
    const uncache = (): [string, NodeJS.Module | undefined][] => {
      const entries = Object.entries(cache).filter(([path]) => /@bokuweb[\\/]zstd-wasm[\\/]/.test(path));
      for (const [path] of entries) Reflect.deleteProperty(cache, path);
      return entries;
    };
    const others = uncache();
    const zstd = createRequire(import.meta.url)('@bokuweb/zstd-wasm') as typeof library;
    uncache();
    Object.assign(cache, Object.fromEntries(others));
    await zstd.init();
    return zstd;
  })());
}
