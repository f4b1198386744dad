/** What to tell whoever gives a Java key store where PEM is read. */
export const STORE_CONVERSION =
  'Convert a truststore with `keytool -list -rfc -keystore STORE > ca.pem`, and a keystore with ' +
  '`keytool -importkeystore -srckeystore STORE -destkeystore client.p12` and then `openssl pkcs12 -in client.p12 -nodes -out client.pem`';
