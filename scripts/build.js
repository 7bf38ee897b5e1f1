// Builds the project.
//   --quick  skips the type declarations and the bytecode, and compiles the kernel only if it changed
//   --watch  makes a quick build after each change to lib/
import { execFileSync } from 'node:child_process'
import {
  chmodSync,
  cpSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  watch,
  writeFileSync,
} from 'node:fs'
import { createRequire } from 'node:module'
import { dirname, join } from 'node:path'
import { parseArgs } from 'node:util'
import { buildSync } from 'esbuild'

const { resolve } = createRequire(import.meta.url)
const run = (script, args = [], options = {}) =>
  execFileSync(process.execPath, [resolve(script), ...args], { stdio: 'inherit', ...options })
const sources = () =>
  readdirSync('lib', { recursive: true })
    .filter((name) => name.endsWith('.ts'))
    .map((name) => `lib/${name.replaceAll('\\', '/')}`)

// The package ships lib/, so the maps need no copy of it.
const common = { platform: 'node', target: 'node20', sourcemap: true, sourcesContent: false, logLevel: 'warning' }
const KERNEL_SOURCE = /^lib\/(?:parser\/(?:kernel\/|enums|memory-layout)|text\/(?:ascii|name-ranges))/

function buildKernel() {
  const built = statSync('dist/kernel.wasm', { throwIfNoEntry: false })?.mtimeMs ?? 0
  if (sources().some((file) => KERNEL_SOURCE.test(file) && statSync(file).mtimeMs > built))
    run('assemblyscript/bin/asc.js', ['--config', 'lib/parser/kernel/asconfig.json'])
}

/** build/ has one module for each source file, so that tests can import internal modules. It is not published. */
function buildModules() {
  const entryPoints = sources().filter((file) => !file.startsWith('lib/parser/kernel/'))
  buildSync({ ...common, format: 'esm', entryPoints, outbase: 'lib', outdir: 'build' })
  // These three are found relative to the module that needs them.
  cpSync('dist/kernel.wasm', 'build/parser/kernel.wasm')
  cpSync('package.json', 'build/package.json')
  writeFileSync('build/jobs/parallel/worker.cjs', "import('./worker.js')\n")
}

/** The command line and its threads, for lib/cli/bin/load.ts. Every run needs commander, so it is included. */
function bundlePrograms() {
  const { dependencies, peerDependencies } = JSON.parse(readFileSync('package.json', 'utf8'))
  const licence = readFileSync(join(dirname(resolve('commander')), 'LICENSE'), 'utf8')
  const banner = [
    `/* This file includes commander.\n\n${licence}*/`,
    "'use strict'",
    'var loadEs = loadEs ?? ((name) => import (name))',
    "const bundleUrl = require('node:url').pathToFileURL(__filename);",
  ]
  const outfile = 'dist/programs.cjs'
  buildSync({
    ...common,
    bundle: true,
    format: 'cjs',
    entryPoints: ['lib/cli/bin/programs.ts'],
    external: Object.keys({ ...dependencies, ...peerDependencies }).filter((name) => name !== 'commander'),
    define: { 'import.meta.url': 'bundleUrl' },
    banner: { js: banner.join('\n') },
    minifyWhitespace: true,
    lineLimit: 400,
    outfile,
  })
  // The new name is as long as the old one, so the source map stays exact.
  writeFileSync(outfile, readFileSync(outfile, 'utf8').replace(/(?<![\w.])import\(/g, 'loadEs('))
}

/** dist/ is bundled, because loading it file by file takes longer than converting a small input. */
function buildBundles() {
  const bundle = { ...common, bundle: true, outdir: 'dist' }
  buildSync({ ...bundle, packages: 'external', format: 'esm', entryPoints: ['lib/index.ts'] })
  bundlePrograms()
  // Node starts a CommonJS program sooner than a module.
  const entryPoints = ['lib/cli/bin/cli.ts', 'lib/cli/bin/worker.ts']
  buildSync({ ...bundle, format: 'cjs', entryPoints, outExtension: { '.js': '.cjs' } })
  chmodSync('dist/cli.cjs', 0o755)
}

function quickBuild() {
  mkdirSync('dist', { recursive: true })
  for (const name of readdirSync('dist')) if (name.endsWith('.bytecode')) rmSync(join('dist', name))
  buildKernel()
  buildModules()
  buildBundles()
}

function fullBuild() {
  for (const folder of ['build', 'dist']) rmSync(folder, { recursive: true, force: true })
  run('typescript/bin/tsc', ['--emitDeclarationOnly'])
  quickBuild()
  // V8 accepts bytecode only under the flags that it was made with.
  const env = { ...process.env, NODE_OPTIONS: undefined, XML_SLUICE_DEBUG: undefined }
  run('./save-bytecode.js', [], { stdio: ['ignore', 'ignore', 'inherit'], env })
}

function watchSources() {
  const rebuild = () => {
    try {
      quickBuild()
      console.log('Built. Watching lib/ for changes.')
    } catch {
      // esbuild and the kernel's compiler have printed their errors.
      console.log('The build failed. Watching lib/ for changes.')
    }
  }
  const timer = setTimeout(rebuild, 50)
  // One watcher for each folder: a recursive one loses track of a file that an editor replaces.
  for (const folder of new Set(sources().map(dirname))) watch(folder, () => timer.refresh())
}

const { values } = parseArgs({ options: { quick: { type: 'boolean' }, watch: { type: 'boolean' } } })
if (values.watch) watchSources()
else if (values.quick) quickBuild()
else fullBuild()
