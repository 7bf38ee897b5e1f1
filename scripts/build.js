// Builds dist/. The code is bundled, because loading it file by file takes longer than converting a small input.
import { execFileSync } from 'node:child_process'
import { chmodSync, rmSync } from 'node:fs'
import { createRequire } from 'node:module'
import { buildSync } from 'esbuild'

const { resolve } = createRequire(import.meta.url)
const run = (tool, ...args) => execFileSync(process.execPath, [resolve(tool), ...args], { stdio: 'inherit' })

for (const folder of ['build', 'dist']) rmSync(folder, { recursive: true, force: true })
run('typescript/bin/tsc')
run('assemblyscript/bin/asc.js', '--config', 'lib/scan/kernel/asconfig.json')

const bundle = { bundle: true, platform: 'node', target: 'node20', packages: 'external', logLevel: 'warning' }
buildSync({ ...bundle, format: 'esm', entryPoints: ['build/index.js'], outfile: 'dist/index.js' })
// Node starts a CommonJS program sooner than a module.
buildSync({
  ...bundle,
  format: 'cjs',
  entryPoints: { cli: 'build/cli/main.js', worker: 'build/jobs/worker.js' },
  outdir: 'dist',
  outExtension: { '.js': '.cjs' },
  define: { 'import.meta.url': 'bundleUrl' },
  banner: { js: "'use strict'\nconst bundleUrl = require('node:url').pathToFileURL(__filename)" },
})
chmodSync('dist/cli.cjs', 0o755)
