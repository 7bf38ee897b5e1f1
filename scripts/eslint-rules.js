// ESLint rules for the structure of lib/. The usual plugins ignore type imports, which couple files just as much.
import { existsSync, readFileSync } from 'node:fs'
import { dirname, relative, resolve, sep } from 'node:path'
import ts from 'typescript'

const LIB = resolve(import.meta.dirname, '../lib')
const inLib = (file) => relative(LIB, file).replaceAll(sep, '/')
const targetOf = (file, specifier) => resolve(dirname(file), `${specifier.replace(/\.js$/, '')}.ts`)

/** Makes a rule of `check(file, target, options)`, which returns a message for an import that is not allowed. */
const importRule = (check) => ({
  meta: { schema: false },
  create: (context) => ({
    'ImportDeclaration, ImportExpression, ExportNamedDeclaration, ExportAllDeclaration'({ source }) {
      if (!source?.value?.startsWith('.')) return
      const message = check(context.filename, targetOf(context.filename, source.value), context.options)
      if (message) context.report({ node: source, message })
    },
  }),
})

const imports = new Map()

function importsOf(file) {
  if (!imports.has(file)) {
    const found = existsSync(file) ? ts.preProcessFile(readFileSync(file, 'utf8')).importedFiles : []
    const local = found.map(({ fileName }) => fileName).filter((name) => name.startsWith('.'))
    imports.set(
      file,
      local.map((name) => targetOf(file, name)),
    )
  }
  return imports.get(file)
}

/** The chain of imports from one file to another, if there is one. */
function importChain(from, to) {
  const chains = new Map([[from, [from]]])
  for (const [file, chain] of chains) {
    for (const next of importsOf(file)) if (!chains.has(next)) chains.set(next, [...chain, next])
  }
  return chains.get(to)
}

export default {
  rules: {
    'folder-order': importRule((file, target, order) => {
      const [own, other] = [file, target].map((one) => inLib(one).split('/')[0])
      if (!order.includes(own)) return `lib/${own} has no place in the order of folders.`
      return order.indexOf(other) > order.indexOf(own) && `lib/${own} may not import from lib/${other}.`
    }),
    'no-cycle': importRule((file, target) => {
      const chain = importChain(target, file)
      return chain && `Import cycle: ${[file, ...chain].map(inLib).join(' → ')}`
    }),
    'parser-interface': importRule(
      (_file, target) => /^parser\/(?!index\.ts)/.test(inLib(target)) && 'Import the parser from parser/index.js.',
    ),
  },
}
