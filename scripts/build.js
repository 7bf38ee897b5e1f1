// Builds dist/: the kernel with AssemblyScript, and everything else with TypeScript.
import { execFileSync } from 'node:child_process'
import { chmodSync, rmSync } from 'node:fs'
import { createRequire } from 'node:module'

const { resolve } = createRequire(import.meta.url)
const run = (tool, ...args) => execFileSync(process.execPath, [resolve(tool), ...args], { stdio: 'inherit' })

rmSync('dist', { recursive: true, force: true })
run('typescript/bin/tsc')
run('assemblyscript/bin/asc.js', '--config', 'lib/scan/kernel/asconfig.json')
chmodSync('dist/cli/main.js', 0o755)
