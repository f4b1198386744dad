import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { slashed } from './paths.js';

const PACKAGE_FOLDER = /^[^\0]*node_modules\/(?:@[^/]+\/)?[^/]+/;

/** The notices of the packages that these modules were copied from. */
export function licencesOf(moduleIds) {
  const folders = new Set(moduleIds.flatMap((id) => PACKAGE_FOLDER.exec(slashed(id)) ?? []));
  const notices = [...folders].sort().map((folder) => {
    const { name, version, license } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
    const texts = readdirSync(folder)
      .filter((file) => /^licen[cs]e/i.test(file))
      .map((file) => readFileSync(join(folder, file), 'utf8'));
    return [`${name} ${version} (${license})`, ...texts].join('\n\n');
  });
  return `These files contain code from the following packages.\n\n${notices.join('\n\n---\n\n')}\n`;
}
