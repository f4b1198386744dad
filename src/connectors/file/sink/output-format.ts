import type { FileFormat } from '../format.js';

/** How the output is written, with every default settled. */
export interface OutputFormat {
  readonly format: FileFormat;
  readonly gzip: boolean;
  readonly delimiter: string;
  readonly header: boolean;
  readonly escapeFormulas: boolean;
}
