// Joins the sources into a few CommonJS files, and points the entry points that tsc wrote at them. Node loads these far
// quicker than hundreds of modules, Jest can load them, and `import` and `require` give the same classes.
import { copyFileSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { rolldown } from 'rolldown';
import { licencesOf } from './licences.js';
import { DIST, manifest, OUT, ROOT, slashed, sourceOf } from './paths.js';
import { lazyRequires, moduleAddresses, packagesAtRunTime, rxjsParts, zstdInstances } from './plugins.js';

/** The library's entry points under their names in `exports`, and what the command imports. Each is a file of dist. */
function entryPoints() {
  const library = Object.values(manifest.exports)
    .filter((entry) => entry.require)
    .map((entry) => [relative(OUT, join(ROOT, entry.require.default)).slice(0, -3), join(ROOT, entry.default)]);
  // The command itself stays a module, for its top-level await.
  const command = join(ROOT, manifest.bin.bqstream);
  const imports = [...readFileSync(command, 'utf8').matchAll(/ from '(\.[^']+)'/g)];
  return [...library, ...imports.map(([, path], index) => [`command-${index}`, join(dirname(command), path)])];
}

/** TypeScript takes a declaration's module format from the nearest package.json, so `require` needs its own copy. */
function copyDeclarations() {
  const files = readdirSync(DIST, { recursive: true }).filter((file) => file.endsWith('.d.ts'));
  for (const file of files) {
    const copy = join(OUT, 'types', file);
    mkdirSync(dirname(copy), { recursive: true });
    copyFileSync(join(DIST, file), copy);
  }
}

/** The modules that load with these, leaving out what is imported on demand. */
function loadedWith(sources, graph) {
  const found = new Set(sources);
  for (const id of found) for (const next of graph.getModuleInfo(id)?.importedIds ?? []) found.add(next);
  return found;
}

/** One file holds the library, so that calls for each row stay within it. `--help` loads only what both share. */
function partsOf(entries) {
  const sourcesOf = (prefix) => entries.filter(([name]) => name.startsWith(prefix)).map(([, path]) => sourceOf(path));
  let library, command;
  const name = (id, graph) => {
    library ??= loadedWith(sourcesOf('index'), graph);
    command ??= loadedWith(sourcesOf('command'), graph);
    return library.has(id) ? (command.has(id) ? 'basics' : 'library') : null;
  };
  const group = (part, priority) => ({
    name: (id, graph) => (name(id, graph) === part ? part : null),
    debugName: part,
    priority,
  });
  return [group('basics', 1), group('library', 0)];
}

const entries = entryPoints();
const build = await rolldown({
  cwd: ROOT,
  input: Object.fromEntries(entries.map(([name, path]) => [name, sourceOf(path)])),
  platform: 'node',
  preserveEntrySignatures: 'strict',
  checks: { ineffectiveDynamicImport: false, pluginTimings: false },
  // Without 'import', which is added for imports alone: a `require` that got an ES module would miss its members.
  resolve: { conditionNames: ['module', 'node', 'default'] },
  plugins: [rxjsParts, zstdInstances, packagesAtRunTime, moduleAddresses, lazyRequires],
});
rmSync(OUT, { recursive: true, force: true });
const { output } = await build.write({
  dir: OUT,
  format: 'cjs',
  strict: true,
  exports: 'named',
  keepNames: true,
  comments: false,
  // V8 reads and parses a text of one-byte characters more quickly. Nothing else is minified, so stacks stay readable.
  minify: { compress: false, mangle: false, codegen: { removeWhitespace: false, asciiOnly: true } },
  codeSplitting: { groups: partsOf(entries) },
  chunkFileNames: 'parts/[name].js',
});
await build.close();

copyDeclarations();
writeFileSync(join(OUT, 'package.json'), '{ "type": "commonjs" }\n');
writeFileSync(join(OUT, 'LICENSES.txt'), licencesOf(output.flatMap((chunk) => chunk.moduleIds)));
for (const [name, path] of entries) {
  const { exports, fileName } = output.find((chunk) => chunk.isEntry && chunk.name === name);
  const address = `./${slashed(relative(dirname(path), join(OUT, fileName)))}`;
  writeFileSync(path, `export { ${exports.join(', ')} } from '${address}';\n`);
}
