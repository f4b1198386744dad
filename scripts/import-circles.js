import { existsSync, readFileSync } from 'node:fs';
import { dirname, relative, resolve } from 'node:path';
import ts from 'typescript';

/** Each file is scanned once, and again whenever it is linted itself. */
const importsByFile = new Map();

/** The relative imports in a text, with their place in it. Those of types and those made on demand count too. */
function importsIn(file, text) {
  return ts
    .preProcessFile(text)
    .importedFiles.filter(({ fileName }) => fileName.startsWith('.'))
    .map(({ fileName, pos }) => ({ target: resolve(dirname(file), fileName).replace(/\.js$/, '.ts'), pos }));
}

function importsOf(file) {
  if (!importsByFile.has(file))
    importsByFile.set(file, existsSync(file) ? importsIn(file, readFileSync(file, 'utf8')) : []);
  return importsByFile.get(file);
}

/** The files on a way from one to the other, if there is one that avoids those already seen. */
function wayBetween(from, to, seen) {
  if (from === to) return [to];
  if (seen.has(from)) return undefined;
  seen.add(from);
  for (const { target } of importsOf(from)) {
    const rest = wayBetween(target, to, seen);
    if (rest) return [from, ...rest];
  }
  return undefined;
}

/** An ESLint rule against files that import each other, however indirectly. */
export const noImportCircle = {
  meta: { type: 'problem', schema: [] },
  create: (context) => ({
    Program() {
      const { filename, sourceCode, cwd } = context;
      importsByFile.set(filename, importsIn(filename, sourceCode.text));
      const seen = new Set();
      for (const { target, pos } of importsOf(filename)) {
        const way = wayBetween(target, filename, seen);
        if (!way) continue;
        const names = way.map((file) => relative(cwd, file)).join(' -> ');
        context.report({ loc: sourceCode.getLocFromIndex(pos), message: `This import closes a circle: ${names}.` });
      }
    },
  }),
};
