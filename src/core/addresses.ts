/** Joining or resolving a URL as a path leaves it one slash, and may put directories before it. */
const URL_AS_PATH =
  /^(?:[a-z][\w+.-]+:)+\/\/|(?:^|[\\/])(?:(?:gs|s3a?|hdfs|abfss?|https?|file|postgres(?:ql)?):[\\/]|jdbc:)/i;
/** As libpq and ODBC write them, or with a password before the host. */
const CONNECTION_STRING =
  /(?:^|[\s;?&])(?:password|pwd)\s*=|(?:^|[\\/])(?:host|hostaddr|dbname|user|service)\s*=\s*\S+\s+\w+\s*=|^\w{2,}:[^\s\\/]+@/i;

/** True for text that was given as a local path, and names a place on a server. It may hold a password. */
export function isRemoteAddress(text: string): boolean {
  return URL_AS_PATH.test(text) || CONNECTION_STRING.test(text);
}
