import { readFileSync } from 'node:fs';
import { join, relative, sep } from 'node:path';

export const ROOT = join(import.meta.dirname, '../..');
export const SRC = join(ROOT, 'src');
export const DIST = join(ROOT, 'dist');
export const OUT = join(DIST, 'commonjs');

export const manifest = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));

export const slashed = (path) => path.replaceAll(sep, '/');
export const sourceOf = (compiled) => join(SRC, relative(DIST, compiled)).replace(/\.js$/, '.ts');
export const compiledOf = (source) => join(DIST, relative(SRC, source)).replace(/\.ts$/, '.js');
