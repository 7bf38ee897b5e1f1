// Builds dist/. The code is bundled, because loading it file by file takes longer than converting a small input.
import { execFileSync } from 'node:child_process'
import { chmodSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { dirname, join } from 'node:path'
import { buildSync } from 'esbuild'

const { resolve } = createRequire(import.meta.url)
const run = (script, args = [], options = {}) =>
  execFileSync(process.execPath, [resolve(script), ...args], { stdio: 'inherit', ...options })
const bundle = { bundle: true, platform: 'node', target: 'node20', logLevel: 'warning' }

/** The command line and its threads, as a function for lib/start/load.ts. Every run needs commander, so it goes in. */
function bundlePrograms() {
  const { dependencies, peerDependencies } = JSON.parse(readFileSync('package.json', 'utf8'))
  const [{ text }] = buildSync({
    ...bundle,
    format: 'cjs',
    entryPoints: ['build/start/programs.js'],
    external: Object.keys({ ...dependencies, ...peerDependencies }).filter((name) => name !== 'commander'),
    define: { 'import.meta.url': 'bundleUrl' },
    minifyWhitespace: true,
    lineLimit: 400,
    write: false,
  }).outputFiles
  const licence = readFileSync(join(dirname(resolve('commander')), 'LICENSE'), 'utf8')
  return [
    `/* This file includes commander.\n\n${licence}*/`,
    "(function (module, require, importModule, filename) { 'use strict'",
    "const bundleUrl = require('node:url').pathToFileURL(filename)",
    text.replace(/(?<![\w.])import\(/g, 'importModule('),
    '})',
  ].join('\n')
}

for (const folder of ['build', 'dist']) rmSync(folder, { recursive: true, force: true })
run('typescript/bin/tsc')
run('assemblyscript/bin/asc.js', ['--config', 'lib/scan/kernel/asconfig.json'])
buildSync({ ...bundle, packages: 'external', format: 'esm', entryPoints: ['build/index.js'], outfile: 'dist/index.js' })
writeFileSync('dist/programs.js', bundlePrograms())
// Node starts a CommonJS program sooner than a module.
buildSync({
  ...bundle,
  format: 'cjs',
  entryPoints: ['build/start/cli.js', 'build/start/worker.js'],
  outdir: 'dist',
  outExtension: { '.js': '.cjs' },
})
chmodSync('dist/cli.cjs', 0o755)
// V8 takes bytecode only under the flags that it was made with.
run('./save-bytecode.js', [], {
  stdio: ['ignore', 'ignore', 'inherit'],
  env: { ...process.env, NODE_OPTIONS: undefined },
})
