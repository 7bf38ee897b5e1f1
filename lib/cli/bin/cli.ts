#!/usr/bin/env node
import { loadPrograms } from './load.js'

/** A job that is over by then does not pay for loading `node:v8`. */
function setV8FlagAfter(milliseconds: number, flag: string): void {
  setTimeout(() => process.getBuiltinModule('node:v8').setFlagsFromString(flag), milliseconds).unref()
}

// Among many small documents, one unlucky collection makes V8 allocate each one's objects as old. That took a quarter of the time.
setV8FlagAfter(50, '--no-allocation-site-pretenuring')
// V8 doubles its young generation for as long as a program runs, and used input buffers then wait longer to be freed. Over 5 GB
// that added a fifth to the peak. After a second, the job has the size that it needs.
setV8FlagAfter(1000, '--semi-space-growth-factor=1')
void loadPrograms(__dirname, require).cli()
