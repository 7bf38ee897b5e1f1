import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { FLAG_PARSERS } from '#lib/cli/flag-parsers.js'
import { progressLine } from '#lib/cli/progress.js'
import { cli, fixture, inProject, node, shell } from '../support/cli.js'

const orders = fixture('orders.xml')

t.test('csv, with its summary', async (t) => {
  const { status, stdout, stderr } = cli([
    'csv',
    orders,
    '-c',
    "id=@id,line[@sku='GATE-1']/quantity",
    '--columns',
    'total',
    '-d',
    'tab',
  ])
  t.strictSame(
    [status, stdout],
    [0, "id\tline[@sku='GATE-1']/quantity\ttotal\n1001\t2\t249.90\n1002\t\t1200.00\n1003\t5\t560.00\n"],
  )
  t.match(
    stderr,
    /^3 records written from \/orders\/order\nPassed over: exported \(1\)\nLeft out, 1 value: \/orders\/exported/,
  )
})

t.test('problems are counted, logged and limited', async (t) => {
  const cwd = t.testdir()
  const lines = (name) =>
    readFileSync(join(cwd, name), 'utf8')
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line))
  const input = '<d>\n<r>& &</r><r>open<r>3</r></d>'
  const run = cli(['jsonl', '-s', 'r', '--problems', 'p', '--rejects', 'r', '--summary', 's'], { input, cwd })
  t.match(run, {
    status: 3,
    stdout: '{"#text":"& &"}\n{"#text":"3"}\n',
    stderr: /2 BARE_AMPERSAND, first at line 2, column 4[^]*1 record skipped; see r/,
  })
  t.strictSame(
    lines('p').map(({ code }) => code),
    ['BARE_AMPERSAND', 'BARE_AMPERSAND', 'RECORD_SKIPPED'],
  )
  t.match(lines('r'), [{ code: 'UNCLOSED_RECORD', line: 2, text: '<r>open' }])
  t.match(JSON.parse(readFileSync(join(cwd, 's'), 'utf8')), { records: 2, skipped: 1, problems: { BARE_AMPERSAND: 2 } })
  t.match(cli(['csv', '-s', 'r', '--max-problems', '1'], { input }), { status: 1, stderr: /More than 1 problem/ })
  t.equal(cli(['csv', '--quiet'], { input: '<r>&</r>' }).stderr, '')
})

t.test('check shows the place, a caret and the hint', async (t) => {
  t.match(cli(['check', orders]), { status: 0, stderr: /well-formed/ })
  const { status, stderr } = cli(['check'], { input: '<d>\n<r>水 & \x1b[2J</r></d>' })
  t.equal(status, 1)
  t.match(
    stderr,
    'Unescaped &; write &amp; [BARE_AMPERSAND]\n  at line 2, column 6\n  > <r>水 & \\x1B[2J</r></d>\n          ^\nHint: ',
  )
})

t.test('repair, xml, inspect, tables and merge', async (t) => {
  const run = (script) => shell(script, { cwd: fixture(''), env: { PATH: process.env.PATH, OUT: folder } })
  const folder = t.testdir()
  t.match(run('xml-sluice repair broken.xml | xml-sluice check'), { status: 0, stderr: /Repaired\n\d+ problems/ })
  t.match(
    cli(['xml', '--dedupe', '--remove-empty', '--root', 'all', '--no-declaration', '-s', 'r'], {
      input: '<r><a>1</a><a>1</a><b/></r>',
    }),
    { stdout: '<all>\n<r><a>1</a></r>\n</all>\n' },
  )
  t.match(
    run('xml-sluice inspect orders.xml').stdout,
    /└─ order +3 +many\n.*@id +3 +one +integer +1001\n[^]*xml-sluice load orders.xml/,
  )
  t.match(JSON.parse(run('xml-sluice inspect broken.xml --json').stdout), {
    select: '/products/product',
    problems: { HTML_ENTITY: 1 },
  })
  t.match(run('xml-sluice load orders.xml -o $OUT/t').stderr, /line: 4 rows, under order/)
  const merged = run(
    'for i in 1 2 3; do xml-sluice csv orders.xml -q --shard $i/3 -o $OUT/p$i; done; xml-sluice merge $OUT/p*',
  )
  t.equal(merged.stdout, cli(['csv', orders]).stdout)
})

t.test('a config file gives options, and flags win', async (t) => {
  const cwd = t.testdir({
    'job.json': '\ufeff{"columns":{"id":"@id"},"limit":2,"header":false}',
    'typo.json': '{"colums":[]}',
  })
  t.equal(cli(['csv', orders, '--config', 'job.json', '--limit', '1'], { cwd }).stdout, '1001\n')
  t.match(cli(['csv', orders, '--config', 'typo.json'], { cwd }), {
    status: 2,
    stderr: /unknown key colums; did you mean columns/,
  })
})

t.test('exit statuses, without a stack trace', async (t) => {
  const cases = [
    [2, [], /Usage/],
    [2, ['cvs'], /Did you mean csv/],
    [2, ['csv', '--colums', 'a'], /--columns/],
    [2, ['csv', orders, '--limit', 'x'], /limit must be/],
    [2, ['csv', orders, '-s', 'a['], /\^/],
    [2, ['load', orders], /-o FOLDER/],
    [1, ['csv', 'no\x1bfile'], /no\\x1Bfile: no such file/],
    [1, ['csv', fixture('shards-format-1')], /no document to read; ignored: .*part-1.csv/],
    [1, ['csv', orders, '-o', '/no/such/out.csv'], /\/no\/such\/out.csv: no such/],
    [1, ['csv', orders, '-s', 'Order'], /order \(3\)/],
  ]
  for (const [status, args, stderr] of cases) {
    const run = cli(args, { input: '' })
    t.match(run, { status, stderr }, JSON.stringify(args))
    t.notMatch(run.stderr, /\n\s+at .*:\d+:\d+/)
  }
  t.match(cli(['csv', '--help']), { status: 0, stdout: /--no-escape-formulas[^]*Examples:\n {2}xml-sluice csv/ })
})

t.test('a closed pipe ends quietly, and --limit stops reading', async (t) => {
  const endless = '(echo "<d>"; yes "<r a=\'1\'/>" || true)'
  t.match(shell(`${endless} | xml-sluice csv -s r -c @a | head -2`), { status: 0, stdout: '@a\n1\n', stderr: /^$/ })
  t.match(shell(`${endless} | xml-sluice csv --limit 2`), { status: 0, stdout: '@a\n1\n1\n' })
})

t.test('the progress line fits any width', async (t) => {
  const progress = { bytesRead: 5e8, totalBytes: 2e9, records: 1_234_567, problems: 3 }
  t.equal(
    progressLine(progress, 2, 100),
    `██████░░░░░░░░░░░░░░░░░░  25%  500 MB of 2.0 GB  250 MB/s  1,234,567 records  3 problems  6s left`,
  )
  t.equal(progressLine({ ...progress, totalBytes: undefined }, 2, 40), '500 MB  250 MB/s  1,234,567 records')
  for (let width = 1; width < 140; width++)
    if (progressLine(progress, 2, width).length >= width) t.fail(`too long for ${width}`)
})

t.test('size suffixes are powers of 1,024', async (t) => {
  const parse = FLAG_PARSERS.size
  t.strictSame(['7', '7k', '7M', '7 MiB', '7gb', '7x'].map(parse), [7, 7168, 7_340_032, 7_340_032, 7_516_192_768, '7x'])
})

t.test('XML_SLUICE_DEBUG prints the original stack, with source files', async (t) => {
  const env = { ...process.env, XML_SLUICE_DEBUG: '1' }
  const run = (...args) => node([inProject('dist/cli.cjs'), 'csv', orders, ...args], { env })
  t.match(run('--types', 'placed=integer'), {
    status: 1,
    stderr: /\nXmlError: In the column placed.*orders.xml, line 4.*\n +at .*lib.types.conversion\.ts:\d+/,
  })
  t.match(run('--jobs', '2'), { status: 0, stdout: cli(['csv', orders]).stdout })
})
