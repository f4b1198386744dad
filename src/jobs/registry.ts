import type { z } from 'zod';
import type { Row } from '../core/field.js';
import type { Sink } from '../core/sink.js';
import type { Source } from '../core/source.js';

/** One end of a job. The factory checks its options itself, so it may be given anything. */
export interface Connector<End> {
  readonly schema: z.ZodObject;
  readonly create: (options: never) => End;
}

/** Each is loaded on demand, since a job needs only two of them. */
export const SOURCES = {
  async bigquery(): Promise<Connector<Source<Row>>> {
    const { bigQuerySource } = await import('../source/bigquery-source.js');
    return { schema: (await import('../source/options.js')).sourceOptions, create: bigQuerySource };
  },
  async file(): Promise<Connector<Source<Row>>> {
    const { fileSource } = await import('../connectors/file/file-source.js');
    return { schema: (await import('../connectors/file/source/options.js')).fileSourceOptions, create: fileSource };
  },
  async kafka(): Promise<Connector<Source<Row>>> {
    const { kafkaSettings, kafkaSourceFromSettings } = await import('../connectors/kafka/from-settings.js');
    return { schema: kafkaSettings, create: kafkaSourceFromSettings };
  },
};

export const SINKS = {
  async bigquery(): Promise<Connector<Sink<Row>>> {
    const { bigQuerySink } = await import('../sink/bigquery-sink.js');
    return { schema: (await import('../sink/options.js')).sinkOptions, create: bigQuerySink };
  },
  async 'bigquery-batch'(): Promise<Connector<Sink<Row>>> {
    const { bigQueryBatchSink } = await import('../sink/batch/batch-sink.js');
    return { schema: (await import('../sink/batch/options.js')).batchSinkOptions, create: bigQueryBatchSink };
  },
  async file(): Promise<Connector<Sink<Row>>> {
    const { fileSink } = await import('../connectors/file/file-sink.js');
    return { schema: (await import('../connectors/file/sink/options.js')).fileSinkOptions, create: fileSink };
  },
};

export type SourceType = keyof typeof SOURCES;
export type SinkType = keyof typeof SINKS;
