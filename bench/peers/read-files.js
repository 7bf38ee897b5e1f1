// Only reads every file of a folder. Usage: read-files.js FOLDER
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'

const folder = process.argv[2]
console.log(readdirSync(folder).reduce((size, name) => size + readFileSync(join(folder, name)).length, 0))
