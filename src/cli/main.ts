#!/usr/bin/env node
import { completeShortWrites } from './output/short-writes.js';
import { runCommandLine } from './program.js';

completeShortWrites(process.stdout);
// A failed write also reaches its callback, and is handled there.
process.stdout.on('error', () => undefined);
process.stderr.on('error', () => undefined);

process.exitCode = await runCommandLine(process.argv.slice(2));

// A transform may have left a connection pool open. Its job is over all the same.
setTimeout(() => process.exit(), 1000).unref();
