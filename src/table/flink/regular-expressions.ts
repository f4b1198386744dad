import type { Value } from '../../sql/analysis/tree.js';
import { countGroups, syntaxOutsideClasses } from '../../sql/functions/regular-expressions.js';
import { UnsupportedSql } from '../../sql/sql-error.js';

/** Look-around, atomic groups, back-references and possessive quantifiers. */
const ONLY_IN_JAVA = /^(\(\?(<?[=!]|>)|\\[1-9kGZRhH]|[*+?{].*\+)/;

/** The pattern, unless it is a literal with something of Java's that RE2 lacks. */
export function asRe2(pattern: Value): Value {
  const source = pattern.kind === 'constant' && typeof pattern.value === 'string' ? pattern.value : '';
  const lacking = syntaxOutsideClasses(source).find(([piece]) => ONLY_IN_JAVA.test(piece));
  if (lacking) throw new UnsupportedSql(`${lacking[0]} in a regular expression`, undefined, "The syntax is RE2's");
  return pattern;
}

/** The pattern in which only this group captures, or none for group 0. Undefined if it has no such group. */
export function withOnlyGroup(pattern: string, group: number): string | undefined {
  if (group < 0 || group > countGroups(pattern)) return undefined;
  return syntaxOutsideClasses(pattern)
    .filter((match) => match.groups?.['capturing'] !== undefined)
    .reduceRight(
      (source, { 0: opening, index }, place) =>
        place + 1 === group ? source : `${source.slice(0, index)}(?:${source.slice(index + opening.length)}`,
      pattern,
    );
}
