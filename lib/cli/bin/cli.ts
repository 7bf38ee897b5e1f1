#!/usr/bin/env node
import { tuneWhenLong } from '../garbage-collector.js'
import { loadPrograms } from './load.js'

tuneWhenLong()
void loadPrograms(__dirname, require).cli()
