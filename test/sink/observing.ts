import { silentLogger } from '../../src/core/logger.js';

/** A logger for `run`, and the warnings and notes that it was given. */
export function hearing() {
  const [warnings, notes] = [[], []];
  const logger = { ...silentLogger, warn: (line) => warnings.push(line), info: (line) => notes.push(line) };
  return { logger, warnings, notes };
}

/** Calls the emulator's REST API for a table of the dataset `shop`. */
export async function tableCall({ connection }, method, path, body?) {
  const url = `${connection.endpoints.rest}/bigquery/v2/projects/${connection.projectId}/datasets/shop/tables/${path}`;
  return (await fetch(url, { method, body: body && JSON.stringify(body) })).json();
}
