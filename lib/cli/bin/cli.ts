#!/usr/bin/env node
import { loadPrograms } from './load.js'

void loadPrograms(__dirname, require).cli()
