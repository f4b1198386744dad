// The registry. Whatever is exported here is a connector of the command line, job files, SQL and the docs.
export { bigQueryBatchSinkConnector, bigQuerySinkConnector } from './bigquery-sinks.js';
export { bigQuerySourceConnector } from './bigquery-source.js';
export { fileSinkConnector } from './file-sink.js';
export { fileSourceConnector } from './file-source.js';
export { kafkaSourceConnector } from './kafka-source.js';
