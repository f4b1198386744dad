import { readFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { dirname, join, relative } from 'node:path';
import { compiledOf, manifest, OUT, ROOT, slashed, SRC } from './paths.js';

const ZSTD = '@bokuweb/zstd-wasm';
const ZSTD_FOLDER = join(ROOT, 'node_modules', ZSTD, 'dist/common');
const WASM = 'zstd-bytes';

/** Jest cannot load the first two, which are only ES modules. The others are slow to load as many small files. */
const COPIED = /^(hyparquet.*|p-limit|zod|@opentelemetry\/api|protobufjs\/minimal\.js)$/;

/** These have native code, which breaks a user's bundler. They are looked for in node_modules when first used. */
const NATIVE = /^@(duckdb|temporalio|confluentinc)\//;

const PACKAGES = Object.keys({
  ...manifest.dependencies,
  ...manifest.optionalDependencies,
  ...manifest.peerDependencies,
});

const packageOf = (specifier) => /^(@[^/]+\/)?[^/]+/.exec(specifier)?.[0];

/** Every other package is the user's own copy, so that they can upgrade it and pass its objects to us. */
export const packagesAtRunTime = {
  name: 'packages-at-run-time',
  resolveId(id) {
    return isBuiltin(id) || (PACKAGES.includes(packageOf(id)) && !COPIED.test(id)) ? { id, external: true } : null;
  },
};

/** Loads the few files of rxjs that we use, which are the same files that its entry point gives the user. */
export const rxjsParts = {
  name: 'rxjs-parts',
  resolveId(id, importer) {
    if (id === 'rxjs') return { id: '\0rxjs', moduleSideEffects: false };
    return importer === '\0rxjs' ? { id: `rxjs${id.slice(1)}`, external: true, moduleSideEffects: false } : null;
  },
  load: (id) => (id === '\0rxjs' ? readFileSync(join(ROOT, 'node_modules/rxjs/dist/esm/index.js'), 'utf8') : null),
};

/**
 * The zstd library reads its WebAssembly from beside itself, where a user's bundle has none, so the bytes go into the
 * code. It can be initialised only once, so the emulator gets a copy of its own.
 */
export const zstdInstances = {
  name: 'zstd-instances',
  async resolveId(id, importer = '') {
    if (id === WASM) return id;
    const [from, owner] = importer.split('?');
    if (id !== ZSTD && !(owner && id.startsWith('.'))) return null;
    const path = owner ? (await this.resolve(id, from)).id : join(ZSTD_FOLDER, 'index.node.js');
    return `${path}?${owner ?? (from.startsWith(join(SRC, 'emulator')) ? 'emulator' : 'connector')}`;
  },
  load(id) {
    if (id === WASM) return `export default '${readFileSync(join(ZSTD_FOLDER, 'zstd.wasm'), 'base64')}';`;
    if (!slashed(id).includes(ZSTD)) return null;
    const [path] = id.split('?');
    const code = readFileSync(path, 'utf8');
    if (!path.endsWith('index.node.js')) return { code, moduleType: 'js' };
    const reading = "yield readFile(resolve(__dirname, './zstd.wasm'))";
    if (!code.includes(reading)) this.error(`${ZSTD} loads its WebAssembly in an unknown way.`);
    return {
      code: code.replace(reading, `Buffer.from((yield import('${WASM}')).default, 'base64')`),
      moduleType: 'js',
    };
  },
};

const OWN_ADDRESS = /__addressOf\("([^"]+)"\)/g;

/** `createRequire(import.meta.url)` becomes `require`, which bundlers follow. Other uses keep their place in dist. */
export const moduleAddresses = {
  name: 'module-addresses',
  transform(code, id) {
    if (!id.startsWith(SRC) || !code.includes('import.meta')) return null;
    const plain = code.replaceAll('createRequire(import.meta.url)', 'require');
    if (/\brequire\((?!\s*')|\brequire\.resolve|\w = require;/.test(plain))
      this.error(`Write createRequire(import.meta.url)('name') in ${id}, or a user's bundler will miss the package.`);
    return plain.replaceAll('import.meta.url', `__addressOf("${slashed(relative(OUT, compiledOf(id)))}")`);
  },
  renderChunk(code, { fileName }) {
    return code.replace(OWN_ADDRESS, (_, path) => {
      const fromChunk = slashed(relative(dirname(join(OUT, fileName)), join(OUT, path)));
      return `require("node:url").pathToFileURL(require("node:path").join(__dirname, "${fromChunk}")).href`;
    });
  },
};

/** Jest has no `import()` by default. Bundlers let a `require` inside `try` name a package that is not installed. */
export const lazyRequires = {
  name: 'lazy-requires',
  renderChunk(code) {
    return code.replace(/\bimport\("([^"]+)"\)/g, (_, name) => {
      const load = NATIVE.test(name) ? 'require("node:module").createRequire(__filename)' : 'require';
      const loaded = `const all = ${load}("${name}"); return Promise.resolve({ ...all, default: all });`;
      return `(() => { try { ${loaded} } catch (error) { return Promise.reject(error); } })()`;
    });
  },
};
