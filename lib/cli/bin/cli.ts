#!/usr/bin/env node
import { loadPrograms } from './load.js'

/**
 * V8 doubles its young generation for as long as a program runs, and used input buffers then wait longer to be freed.
 * Over 5 GB that added a fifth to the peak. After a second, the job has the size that it needs.
 */
function holdHeapSteady(): void {
  setTimeout(() => process.getBuiltinModule('node:v8').setFlagsFromString('--semi-space-growth-factor=1'), 1000).unref()
}

holdHeapSteady()
void loadPrograms(__dirname, require).cli()
