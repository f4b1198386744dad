/** Each has one group: the text before the secret. The bounds keep a search through hostile text linear. */
const SECRETS = [
  // As libpq, JDBC and ODBC write a password.
  /(\b(?:\w{0,16}password|pwd) {0,8}= {0,8})(?:'(?:[^'\\]|\\.){0,1024}'|"[^"]{0,1024}"|(?:\\.|\S)+)/gi,
  // In a URL, also after it was taken for a path and lost a slash. Digits and a slash are a port.
  /(:\/{1,2}[^\s/:@]{0,256}:)(?!\d{1,5}\/)\S{1,1024}(?=@)/g,
  // Google's access and refresh tokens, and signed tokens.
  /()(?<![\w-])(?:ya29\.[\w.-]+|1\/\/0[\w-]{20,}|eyJ[\w-]+\.[\w-]+\.[\w-]+)/g,
  /("(?:private_key|client_secret|refresh_token)": {0,8}")[^"]+/g,
];

/** Strikes what has the form of a password or a token from a message, which may quote whatever a user typed. */
export function hideSecrets(text: string): string {
  return SECRETS.reduce((rest, secret) => rest.replace(secret, '$1[secret]'), text);
}
