export { checkSink, type CheckSinkOptions, type TestTarget } from './check-sink.js';
export { checkSource, type CheckSourceOptions } from './check-source.js';
export type { CheckOptions, CheckResult } from './options.js';
