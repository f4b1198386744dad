import { existsSync, readFileSync, statSync } from 'node:fs';
import { dirname, extname, isAbsolute, join } from 'node:path';
import { decodeSmallText, readSmallText } from '../../connectors/file/text/small-text.js';
import { hasCode, messageOf } from '../../core/errors.js';
import type { Logger } from '../../core/logger.js';
import { parseExpressions, type ReadInclude, type SourceText } from './hocon/parser.js';
import { resolveSubstitutions } from './hocon/substitution.js';
import { type Environment, errorAt, LIMITS, type Node, type Place } from './node.js';
import { parseYaml } from './yaml.js';

export interface DocumentSettings {
  readonly environment: Environment;
  readonly encoding?: string | undefined;
  readonly logger?: Logger | undefined;
}

/** A key with `=` or `{` after it, or an include, at the start of a line: YAML has neither. */
const LOOKS_LIKE_HOCON = /^(?:[\w.-]+|"[^"\n]*")[ \t]*(?:\+?=|\{)|^include[ \t]/m;

const isFile = (path: string): boolean => existsSync(path) && statSync(path).isFile();

function includeReader({ encoding, logger }: DocumentSettings, bytesLeft: number): ReadInclude {
  let includes = 0;
  return (name, required, place) => {
    includes += 1;
    if (includes > LIMITS.includes) {
      throw errorAt(
        place,
        `more than ${LIMITS.includes} files are included. Does one include itself?`,
        'LIMIT_EXCEEDED',
      );
    }
    const named = isAbsolute(name) ? name : join(dirname(place.file), name);
    // HOCON merges the files of every syntax that a name without an extension may mean, and .conf wins.
    const files = isFile(named) ? [named] : [`${named}.json`, `${named}.conf`].filter(isFile);
    if (files[0] !== named && isFile(`${named}.properties`)) {
      logger?.warn(
        `${place.file} line ${place.line}: ${named}.properties is left out. Write its keys in a .conf file.`,
      );
    }
    if (files.length === 0) {
      if (required) throw errorAt(place, `the included file ${named} does not exist.`);
      logger?.warn(`${place.file} line ${place.line}: the included file ${named} does not exist, and is left out.`);
    }
    return files.map((file) => read(file, place));
  };

  function read(file: string, place: Place): SourceText {
    bytesLeft -= statSync(file).size;
    if (bytesLeft < 0) {
      throw errorAt(place, `with its includes, the job file is over ${LIMITS.fileBytes} bytes.`, 'LIMIT_EXCEEDED');
    }
    try {
      return { file, text: decodeSmallText(readFileSync(file), file, { encoding, logger }) };
    } catch (error) {
      if (hasCode(error, 'AMBIGUOUS_INPUT')) throw error;
      throw errorAt(place, `cannot read the included file: ${messageOf(error)}`);
    }
  }
}

/** Parses a job file's text in the syntax that its extension names, or else that it looks like. */
export function parseDocument(text: string, file: string, settings: DocumentSettings): Node {
  const extension = extname(file).toLowerCase();
  const isYaml = ['.yaml', '.yml', '.json'].includes(extension);
  const isHocon = ['.conf', '.hocon'].includes(extension) || (!isYaml && LOOKS_LIKE_HOCON.test(text));
  if (!isHocon) return parseYaml(text, file, settings.environment);
  const root = parseExpressions({ file, text }, includeReader(settings, LIMITS.fileBytes - text.length));
  return resolveSubstitutions(root, settings.environment);
}

export async function readDocument(file: string, settings: DocumentSettings): Promise<Node> {
  const { encoding, logger } = settings;
  const text = await readSmallText(file, { what: 'job file', maxBytes: LIMITS.fileBytes, encoding, logger });
  return parseDocument(text, file, settings);
}
