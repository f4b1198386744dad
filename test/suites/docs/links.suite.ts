import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect } from 'chai';
import { FENCED, PAGES, ROOT } from '../../support/manual/pages.js';

const proseOf = (text) => text.replace(FENCED, '');

/** As GitHub makes them from headings. */
function anchorsOf(text) {
  return [...proseOf(text).matchAll(/^#+ (.+)/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N}_ -]/gu, '')
      .replaceAll(' ', '-'),
  );
}

function isAlive(path, anchor) {
  const page = PAGES.find((page) => page.path === path);
  return anchor === undefined ? existsSync(join(ROOT, path)) : anchorsOf(page?.text ?? '').includes(anchor);
}

describe("the manual's links", () => {
  it('lead to files and headings that exist', () => {
    const dead = PAGES.flatMap(({ path, text }) =>
      [...proseOf(text).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)]
        .filter(([, file, anchor]) => !isAlive(file ? join(dirname(path), file) : path, anchor))
        .map(([link]) => `${path}: ${link.slice(1)}`),
    );
    expect(dead).to.eql([]);
  });

  it('reach every page from the README', () => {
    const readme = PAGES.find(({ path }) => path === 'README.md').text;
    const missing = PAGES.map(({ path }) => path).filter((path) => path.startsWith('docs') && !readme.includes(path));
    expect(missing).to.eql([]);
  });

  it('include those in messages, help texts and comments', () => {
    const named = readdirSync(join(ROOT, 'src'), { recursive: true, encoding: 'utf8' })
      .filter((file) => file.endsWith('.ts'))
      .flatMap((file) => [
        ...readFileSync(join(ROOT, 'src', file), 'utf8').matchAll(/\b(docs\/[\w-]+\.md)(?:#([\w-]+))?/g),
      ]);
    expect(named).to.not.be.empty;
    expect(named.filter(([, path, anchor]) => !isAlive(path, anchor)).map(([name]) => name)).to.eql([]);
  });
});
