export { pollingSource, type PollingSourceOptions, type PollResult } from './polling-source.js';
