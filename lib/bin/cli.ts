#!/usr/bin/env node
import { tuneWhenLong } from '../cli/garbage-collector.js'
import { loadPrograms } from './load-programs.js'

tuneWhenLong()
void loadPrograms(__dirname, require).cli()
