// Builds the project.
//   --quick  skips the type declarations and the bytecode, and compiles a kernel or a dependency only if it changed
//   --watch  makes a quick build after each change to lib/
import { execFileSync } from 'node:child_process'
import { chmodSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, watch, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { dirname, join } from 'node:path'
import { parseArgs } from 'node:util'
import { buildSync } from 'esbuild'
import { copyDependencies, embedWasm, hideBuiltins, licenceOf } from './vendor.js'

const require = createRequire(import.meta.url)
const run = (script, args = [], options = {}) =>
  execFileSync(process.execPath, [require.resolve(script), ...args], { stdio: 'inherit', ...options })
const sources = () =>
  readdirSync('lib', { recursive: true })
    .filter((name) => /\.c?ts$/.test(name))
    .map((name) => `lib/${name.replaceAll('\\', '/')}`)
const changedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0

// The package ships lib/, so the maps need no copy of it.
const common = { platform: 'node', target: 'node20', sourcemap: true, sourcesContent: false, logLevel: 'warning' }
/** The folder of each kernel, and the other sources that it compiles. */
const KERNELS = {
  kernel: ['lib/formats/row-kernel/', /^lib\/(?:parser\/(?:enums|kernel\/|memory-layout)|text\/(?:ascii|name-ranges))/],
  tables: [
    'lib/tables/walker/kernel/',
    /^lib\/(?:tables\/walker\/kernel-layout|types\/form-bits|parser\/(?:enums|kernel\/|memory-layout)|text\/ascii)/,
  ],
  formats: ['lib/formats/kernel/', /^lib\/(?:formats\/kernel-layout|parser\/enums|text\/ascii)/],
  bzip2: ['lib/io/compression/bzip2-kernel/', /bzip2-layout/],
}
const DEPENDENCIES = 'lib/text/dependencies.cts'
const bundle = {
  ...common,
  bundle: true,
  format: 'cjs',
  external: ['#deps/*', '#import', '#wasm/bzip2', '#wasm/xz', '#wasm/zstd', './library.cjs'],
  define: { 'import.meta.url': 'bundleUrl' },
}
// In a user's bundle of modules there is no __filename.
const BUNDLE_URL = `const bundleUrl = process.getBuiltinModule('node:url').pathToFileURL(
  typeof __filename === 'string' ? __filename : process.argv[1] ?? 'index.js');`

function buildKernels() {
  for (const [name, [folder, shared]] of Object.entries(KERNELS)) {
    const inputs = sources().filter((file) => file.startsWith(folder) || shared.test(file))
    if (inputs.every((file) => changedAt(file) < changedAt(`dist/wasm/${name}.cjs`))) continue
    run('assemblyscript/bin/asc.js', ['--config', `${folder}asconfig.json`])
    embedWasm(name, readFileSync(`build/${name}.wasm`).toString('base64'))
  }
}

/** build/ has one module for each source file, so that tests can import internal modules. It is not published. */
function buildModules() {
  const isKernel = (file) => /kernel\//.test(file) && !file.startsWith('lib/records/')
  const entryPoints = sources().filter((file) => !isKernel(file) && !file.endsWith('.cts'))
  buildSync({ ...common, format: 'esm', entryPoints, outbase: 'lib', outdir: 'build' })
  buildSync({ ...common, format: 'cjs', entryPoints: [DEPENDENCIES], outfile: 'build/text/dependencies.cjs' })
  // It is found beside the module that needs it.
  writeFileSync('build/core/xml-sluice-thread.cjs', "import('../bin/programs.js').then(({ thread }) => thread())\n")
}

/** One character beyond ASCII doubles the size of a source in memory, which slows every start. */
function checkAscii(file) {
  const source = readFileSync(file, 'utf8')
  const wide = source.search(/[^\0-\x7f]/)
  if (wide >= 0) throw new Error(`Write the last character as an escape: ${source.slice(wide - 40, wide + 1)}`)
}

/** The library is one CommonJS file with a module in front, so that `import` and `require` give the same classes. */
function bundleLibrary() {
  const outfile = 'dist/library.cjs'
  buildSync({ ...bundle, entryPoints: ['lib/index.ts'], banner: { js: `'use strict';\n${BUNDLE_URL}` }, outfile })
  buildSync({ ...bundle, entryPoints: ['lib/bin/library.cts'], outfile: 'dist/index.cjs' })
  for (const file of [outfile, 'dist/index.cjs']) hideBuiltins(file)
  checkAscii(outfile)
  const names = Object.keys(require(`../${outfile}`))
  writeFileSync(
    'dist/index.js',
    `import library from './index.cjs'\n\nexport const { ${names.join(', ')} } = library\n`,
  )
  // A bundle that runs as a script cannot call import() itself.
  writeFileSync(
    'dist/import.cjs',
    'module.exports = (url) => import(/* webpackIgnore: true */ /* @vite-ignore */ url)\n',
  )
  writeFileSync('dist/index.d.ts', "export * from './types/index.js'\n")
}

/** The command line and the threads. Every run needs commander, so it is included. */
function bundlePrograms() {
  const banner = { js: [licenceOf('commander'), "'use strict'", BUNDLE_URL].join('\n') }
  const outfile = 'dist/programs.cjs'
  const entryPoints = ['lib/bin/programs.ts']
  buildSync({ ...bundle, entryPoints, banner, minifyWhitespace: true, lineLimit: 400, outfile })
  checkAscii(outfile)
  // Node starts a CommonJS program sooner than a module.
  const starters = ['lib/bin/cli.ts', 'lib/bin/xml-sluice-thread.ts']
  buildSync({ ...bundle, entryPoints: starters, outdir: 'dist', outExtension: { '.js': '.cjs' } })
  chmodSync('dist/cli.cjs', 0o755)
}

/** dist/ is bundled, because loading it file by file takes longer than converting a small input. */
function quickBuild() {
  for (const folder of ['build', 'dist/wasm']) mkdirSync(folder, { recursive: true })
  for (const name of readdirSync('dist')) if (name.endsWith('.bytecode')) rmSync(join('dist', name))
  buildKernels()
  if (changedAt(DEPENDENCIES) > changedAt('dist/wasm/xz.cjs')) copyDependencies(DEPENDENCIES)
  buildModules()
  bundleLibrary()
  bundlePrograms()
}

/** Only what the public API leads to is published, since users' compilers check it under their own settings. */
function bundleDeclarations() {
  run('typescript/bin/tsc', ['--emitDeclarationOnly'])
  const flags = ['--export-referenced-types', 'false', '--no-check', '--no-banner', '--silent']
  run('dts-bundle-generator/dist/bin/dts-bundle-generator.js', [
    'build/types/index.d.ts',
    '-o',
    'dist/types/index.d.ts',
    ...flags,
  ])
  writeFileSync('dist/types/package.json', '{ "type": "commonjs" }\n')
}

function fullBuild() {
  for (const folder of ['build', 'dist']) rmSync(folder, { recursive: true, force: true })
  bundleDeclarations()
  quickBuild()
  // V8 accepts bytecode only under the flags that it was made with.
  const env = { ...process.env, NODE_OPTIONS: undefined, XML_SLUICE_DEBUG: undefined }
  run('./save-bytecode.js', [], { stdio: ['ignore', 'ignore', 'inherit'], env })
}

function watchSources() {
  const rebuild = () => {
    try {
      run('./build.js', ['--quick'])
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
