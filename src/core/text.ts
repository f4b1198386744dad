export function isJsonText(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

/** Undoes percent-encoding. Text that is not validly encoded is taken as it is. */
export function percentDecoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** Letter case, dashes, underscores and dots tell no two of our names or values apart. */
export function folded(name: string): string {
  return name.toLowerCase().replace(/[-_.]/g, '');
}
