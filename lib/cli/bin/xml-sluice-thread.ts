import { loadPrograms } from './load.js'

void loadPrograms(__dirname, require).thread()
