import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

export const ROOT = join(import.meta.dirname, '../../..');

/** Every Markdown page that ships, with its path from the root. */
export const PAGES = ['.', 'docs', 'examples', 'examples/data'].flatMap((folder) =>
  readdirSync(join(ROOT, folder))
    .filter((name) => name.endsWith('.md'))
    .map((name) => ({ path: join(folder, name), text: readFileSync(join(ROOT, folder, name), 'utf8') })),
);

export const FENCED = /^ *```(\w*)(.*)\n([^]*?)^ *```/gm;
const MARKS = ['writes', 'until', 'needs'];

/**
 * The code blocks. A first line such as `// main.ts` or `# job.yaml` makes one a file that the others can use.
 * After its language, a fence may say:
 *
 * - `writes=TABLE`: the example must add rows to this table;
 * - `until=TABLE`: the same for an endless one, which is then stopped;
 * - `needs=NAME`: it needs more than the emulator. The Kafka suite runs those that need `kafka`.
 */
export const BLOCKS = PAGES.flatMap(({ path, text }) =>
  [...text.matchAll(FENCED)].map(({ 1: language, 2: info, 3: code, index }) => {
    const line = text.slice(0, index).split('\n').length;
    const marks = Object.fromEntries((info.match(/\S+/g) ?? []).map((mark) => mark.split('=')));
    const unknown = Object.keys(marks).find((mark) => !MARKS.includes(mark));
    if (unknown) throw new Error(`${path}:${line} has the unknown mark "${unknown}". Use ${MARKS.join(', ')}.`);
    const file = /^(?:\/\/|#|--) ([\w.-]+\.\w+)\n/.exec(code)?.[1];
    return { place: `${path}:${line}`, line, language: language.replace('typescript', 'ts'), code, file, ...marks };
  }),
);
