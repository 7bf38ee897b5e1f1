import { loadPrograms } from './load-programs.js'

void loadPrograms(__dirname, require).thread()
