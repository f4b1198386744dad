// Loaded before every test, and inherited by child processes: nothing may look beyond this machine.
process.env.METADATA_SERVER_DETECTION = 'none';
process.env.TEMPORAL_VERSION_CHECK_DISABLED = '1';
process.env.NO_UPDATE_NOTIFIER = '1';
process.env.npm_config_update_notifier = 'false';
for (const name of [
  'GOOGLE_APPLICATION_CREDENTIALS',
  'GOOGLE_CLOUD_PROJECT',
  'BIGQUERY_EMULATOR_HOST',
  'BIGQUERY_STORAGE_EMULATOR_HOST',
  'STORAGE_EMULATOR_HOST',
]) {
  Reflect.deleteProperty(process.env, name);
}

if (process.env.SQL_RECORDINGS) {
  const recorder = new URL('record-sql.js', import.meta.url).href;
  await import(recorder);
  if (!process.env.NODE_OPTIONS?.includes(recorder))
    process.env.NODE_OPTIONS = `${process.env.NODE_OPTIONS ?? ''} --import=${recorder}`.trim();
}
