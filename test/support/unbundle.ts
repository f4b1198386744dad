import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const POINTS_AT_BUNDLE = /^export \{[^}]*\} from '[./]+commonjs\//;

/** Makes a copy of dist run module by module, as after `tsc` alone, so that a test can change one of them. */
export async function unbundle(dist) {
  if (!existsSync(join(dist, 'commonjs'))) return;
  rmSync(join(dist, 'commonjs'), { recursive: true });
  const { default: ts } = await import('typescript');
  const compilerOptions = { target: 'ES2023', module: 'ESNext', verbatimModuleSyntax: true };
  for (const file of readdirSync(dist, { recursive: true })) {
    if (!file.endsWith('.js') || !POINTS_AT_BUNDLE.test(readFileSync(join(dist, file), 'utf8'))) continue;
    const source = readFileSync(join(import.meta.dirname, '../../src', file.replace(/js$/, 'ts')), 'utf8');
    writeFileSync(join(dist, file), ts.transpileModule(source, { compilerOptions }).outputText);
  }
}
