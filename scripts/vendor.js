// The parts of the build that copy other packages' code into dist/, each with its licence.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { isBuiltin } from 'node:module'
import { buildSync } from 'esbuild'

/** The file of each package that holds its WebAssembly, in base64. */
const WASM_SOURCES = { xz: 'xz-decompress/dist/package/xz-decompress.js', zstd: 'zstddec/dist/zstddec-stream.mjs' }

/** A comment with a package's licence. */
export function licenceOf(name) {
  const file = readdirSync(`node_modules/${name}`).find((one) => /^licen[cs]e/i.test(one))
  const text = file
    ? readFileSync(`node_modules/${name}/${file}`, 'utf8')
    : `Licence: ${JSON.parse(readFileSync(`node_modules/${name}/package.json`)).license}\n`
  return `/*! This file includes ${name}.\n\n${text.replaceAll('*/', '')}*/`
}

/** Writes WebAssembly as a module, which any bundler takes in. */
export function embedWasm(name, base64, notice = '') {
  writeFileSync(`dist/wasm/${name}.cjs`, `${notice}\nmodule.exports = Buffer.from('${base64}', 'base64')\n`)
}

/** In a bundle of modules from esbuild, `require` cannot load Node's own modules. */
export function hideBuiltins(file) {
  const hide = (call, name) =>
    isBuiltin(name) || name.startsWith('node:') ? `process.getBuiltinModule("${name}")` : call
  writeFileSync(file, readFileSync(file, 'utf8').replace(/(?<![\w.])require\("([\w:/]+)"\)/g, hide))
}

/** Node loads the installed packages. Jest cannot load those that are modules, so it and the bundlers get these copies. */
export function copyDependencies(listFile) {
  for (const [, specifier] of readFileSync(listFile, 'utf8').matchAll(/'#deps\/(.+?)'/g)) {
    const outfile = `dist/vendor/${specifier}.cjs`
    const stdin = { contents: `module.exports = require('${specifier}')`, resolveDir: '.' }
    const { metafile } = buildSync({ stdin, bundle: true, platform: 'node', target: 'node20', metafile: true, outfile })
    const packages = Object.keys(metafile.inputs).flatMap(
      (path) => /^node_modules\/((?:@[^/]+\/)?[^/]+)/.exec(path)?.[1] ?? [],
    )
    writeFileSync(outfile, [...[...new Set(packages)].map(licenceOf), readFileSync(outfile, 'utf8')].join('\n'))
    hideBuiltins(outfile)
  }
  for (const [name, file] of Object.entries(WASM_SOURCES)) {
    const text = readFileSync(`node_modules/${file}`, 'utf8')
    const credits = /^\/\*![^]*?\*\//.exec(text)?.[0] ?? ''
    embedWasm(name, /AGFzbQ[\w+/=]+/.exec(text)[0], `${licenceOf(file.split('/')[0])}\n${credits}`)
  }
}
