const SYNTAX =
  /\\Q[^]*?(?:\\E|$)|\\[pPx]\{\w*\}|\\[^]|\[:\^?\w+:\]|\[\^?\]?|\]|(?<capturing>\((?!\?)|\(\?P?<\w+>)|\(\?<?.|(?:[*+?]|\{[\d,]+\})\+/g;

/** The escapes, the openings of groups and the doubled quantifiers of a pattern, but for those in a character class. */
export function syntaxOutsideClasses(pattern: string): RegExpExecArray[] {
  let inClass = false;
  return [...pattern.matchAll(SYNTAX)].filter(([piece]) => {
    if (piece === ']') inClass = false;
    else if (/^\[(?!:)/.test(piece)) inClass = true;
    return !inClass;
  });
}

/** How many capturing groups a regular expression has. */
export function countGroups(pattern: string): number {
  return syntaxOutsideClasses(pattern).filter(({ groups }) => groups?.['capturing'] !== undefined).length;
}
