/** What programs and people write in place of a number or a date that is missing. */
export const NULL_WORD = /^\s*(?:null|nil|none|na|n\/a|#n\/a|\\N|-+|\?|\.)\s*$/i;
