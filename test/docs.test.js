// The code and the tables in the manual are run, so that they cannot rot.
import { cpSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { gzipSync } from 'node:zlib'
import t from 'tap'
import { repair } from '#lib/index.js'
import { HINTS } from '#lib/core/codes.js'
import { fixture, inProject, node, shell, startNode, tsc } from './support/cli.js'
import { shows } from './support/servers.js'
import { outcomeOf, textFrom } from './support/streams.js'

const PAGES = [
  'README.md',
  'CONTRIBUTING.md',
  ...readdirSync(inProject('docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
]
const textOf = (page) => readFileSync(inProject(page), 'utf8')
const SAMPLE = /^```(\w+)\n([^]*?)^```\n(?:\n```text\n([^]*?)^```)?/gm

/** The samples in a language, each with the output that is shown after it. */
const blocks = (wanted) =>
  PAGES.flatMap((page) =>
    [...textOf(page).matchAll(SAMPLE)].flatMap(([, language, code, output]) =>
      language === wanted ? { page, code, output } : [],
    ),
  )

function check(t, { page, code, output }, { status, stdout }) {
  t.strictSame([status, output && stdout.trimEnd()], [0, output?.trimEnd()], `${page}: ${code.slice(0, 60)}`)
}

const cwd = t.testdir({ 'orders.xml.gz': gzipSync(readFileSync(fixture('orders.xml'))) })
for (const name of ['orders.xml', 'broken.xml', 'statement.xml', 'statement.xsd']) {
  cpSync(fixture(name), join(cwd, name))
  cpSync(fixture(name), join(cwd, 'fixtures', name))
}

t.test('TypeScript samples compile strictly and run', async (t) => {
  const samples = blocks('ts')
  t.ok(samples.length > 5)
  const files = samples.map(({ code }, index) => (writeFileSync(join(cwd, `${index}.mts`), code), `${index}.mts`))
  t.match(tsc(['--rootDir', '.', ...files], { cwd }), { status: 0, stdout: /^$/ })
  samples.forEach((sample, index) => check(t, sample, node([`${index}.mjs`], { cwd })))
})

t.test('shell samples run', async (t) => {
  const serve = `http.createServer((_, response) => response.end(fs.readFileSync('orders.xml.gz')))
  .listen(0, '127.0.0.1', function () { console.log(this.address().port) })`
  const server = startNode(['-e', serve], { cwd })
  t.teardown(() => server.kill())
  const port = parseInt(await shows(server.stdout, /\d+\n/))
  const env = { ...process.env, no_proxy: '*', FEED_URL: `http://127.0.0.1:${port}/orders.xml.gz?token=1` }
  for (const sample of blocks('sh')) check(t, sample, shell(`exec 2>&1\n${sample.code}`, { cwd, env }))
})

t.test('each repair rule does what its row says', async (t) => {
  const rows = [...textOf('docs/repairs.md').matchAll(/^\| `(\w+)` \| (.*?) \| `(.*?)` \| `(.*?)` \|$/gm)]
  t.ok(rows.length > 25)
  for (const [, code, rule, input, output] of rows) {
    const { result, codes } = await outcomeOf((onProblem) => textFrom(input, repair({ onProblem, textOnly: ['text'] })))
    t.strictSame([result, [...new Set(codes)]], [output, [code]], rule)
  }
})

t.test('every code is documented, and every link leads somewhere', async (t) => {
  t.strictSame(
    Object.keys(HINTS).filter((code) => !textOf('docs/repairs.md').includes(`\`${code}\``)),
    [],
  )
  for (const page of PAGES) {
    for (const [, path, anchor] of textOf(page).matchAll(/\]\(([\w./-]+)(?:#([\w-]+))?\)/g)) {
      const target = join(dirname(page), path)
      t.ok(
        existsSync(inProject(target)) &&
          (!anchor || new RegExp(`^#+ ${anchor.replaceAll('-', '.')}$`, 'im').test(textOf(target))),
        `${page}: ${path}`,
      )
    }
  }
})
