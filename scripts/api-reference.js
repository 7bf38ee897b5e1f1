// Writes docs/api.md from the TSDoc of the public API. With --check, it fails if the page is out of date.
import { readFileSync, writeFileSync } from 'node:fs'
import ts from 'typescript'

const ENTRY = 'build/types/index.d.ts'
const PAGE = 'docs/api.md'
const program = ts.createProgram([ENTRY], { module: ts.ModuleKind.NodeNext, types: ['node'] })
const checker = program.getTypeChecker()
const resolved = (symbol) => (symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol)
const exported = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(ENTRY))).map(resolved)
exported.sort((left, right) => left.name.localeCompare(right.name, 'en'))

const isOurs = (node) => node.getSourceFile().fileName.includes('build/types/')
const docOf = (symbol) => ts.displayPartsToString(symbol.getDocumentationComment(checker)).replace(/\s+/g, ' ')
const codeOf = (node) =>
  node
    .getText()
    .replace(/\/\*\*[^]*?\*\//g, '')
    .replace(/^export (?:declare )?|;$/g, '')
    .replace(/\s+/g, ' ')
const cell = (text) => text.replaceAll('|', '\\|')
const links = (types) => types.map(({ expression }) => `[\`${expression.text}\`](#${expression.text.toLowerCase()})`)
const isHidden = (node) =>
  node.modifiers?.some(({ kind }) => kind === ts.SyntaxKind.PrivateKeyword) ||
  node.name?.text === '#private' ||
  ts.isSetAccessor(node)

function describeMembers(declaration) {
  const bases = declaration.heritageClauses?.flatMap(({ types }) => types) ?? []
  const own = bases.filter(({ expression }) => exported.some(({ name }) => name === expression.text))
  const extended = [...links(own), ...bases.filter((base) => !own.includes(base)).map((base) => `\`${codeOf(base)}\``)]
  const rows = declaration.members
    .filter((member) => !isHidden(member))
    .map((member) => {
      const doc = (ts.getJSDocCommentsAndTags(member)[0]?.comment ?? '').replace(/\s+/g, ' ')
      return `| \`${cell(codeOf(member))}\` | ${cell(doc)} |`
    })
  return [
    extended.length > 0 && `Extends ${extended.join(', ')}.`,
    rows.length > 0 && ['| Member | Meaning |', '| --- | --- |', ...rows].join('\n'),
  ]
}

function describe(symbol) {
  const [declaration] = symbol.declarations
  const example = symbol.getJsDocTags().find(({ name }) => name === 'example')
  const code = (text) => `\`\`\`typescript\n${text}\n\`\`\``
  const body = declaration.members ? describeMembers(declaration) : [code(codeOf(declaration))]
  return [`### ${symbol.name}`, docOf(symbol), ...body, example && code(ts.displayPartsToString(example.text))]
    .filter(Boolean)
    .join('\n\n')
}

/** The types of this package that functions, classes and interfaces mention, and that cannot be imported. */
function unexportedTypes() {
  const missing = new Set()
  const visit = (node) => {
    const name = ts.isTypeReferenceNode(node)
      ? node.typeName
      : ts.isExpressionWithTypeArguments(node)
        ? node.expression
        : undefined
    const symbol = name && resolved(checker.getSymbolAtLocation(name))
    if (
      symbol?.declarations.some(isOurs) &&
      !(symbol.flags & ts.SymbolFlags.TypeParameter) &&
      !exported.includes(symbol)
    )
      missing.add(symbol.name)
    // The steps by which a type is computed are not part of the API.
    if (!ts.isTypeAliasDeclaration(node) || !node.typeParameters) ts.forEachChild(node, visit)
  }
  for (const { declarations } of exported) declarations.forEach(visit)
  return [...missing]
}

const SECTIONS = {
  Functions: ts.SymbolFlags.Function,
  Classes: ts.SymbolFlags.Class,
  Types: ts.SymbolFlags.Interface | ts.SymbolFlags.TypeAlias,
}
const sections = Object.entries(SECTIONS).flatMap(([title, flag]) => [
  `## ${title}`,
  ...exported.filter(({ flags }) => flags & flag).map(describe),
])
const page = `${['# API reference', '`npm run docs:api` generates this page from the TSDoc in `lib/`.', ...sections].join('\n\n')}\n`

const missing = unexportedTypes()
if (missing.length > 0)
  throw new Error(`Signatures mention types that lib/index.ts does not export: ${missing.join(', ')}`)
if (!process.argv.includes('--check')) writeFileSync(PAGE, page)
else if (readFileSync(PAGE, 'utf8') !== page) throw new Error(`${PAGE} is out of date; run npm run docs:api`)
