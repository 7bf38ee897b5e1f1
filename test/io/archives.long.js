import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { cli, cliWithoutPrograms, shell } from '../support/cli.js'
import { numbered, prepare } from '../support/packing.js'
import { converted, cut, read } from '../support/streams.js'

const LONG = `${'deep/'.repeat(25)}${'n'.repeat(110)}.xml`
const cwd = t.testdir({
  'a.xml': numbered(1, 2),
  'b.xml': numbered(3, 3),
  'шлюз 水.xml': numbered(4, 4),
  'large.xml': numbered(1, 200_000),
  'notes.txt': 'x',
  spool: {},
})
const inFolder = (name) => join(cwd, name)
const rows = async (source, options) => {
  const { text, error } = await converted(source, {
    select: 'r',
    sourceColumn: true,
    header: false,
    tempDir: inFolder('spool'),
    ...options,
  })
  return error ?? text.replaceAll(`${cwd}/`, '').trim().split('\n')
}
const PACKERS = {
  'x.zip': 'zip -q x.zip',
  'stored.zip': 'zip -q0 stored.zip',
  'zip64.zip': 'zip -q -fz zip64.zip',
  'bzip2.zip': '7zz a -mm=BZip2 bzip2.zip',
  'deflate64.zip': '7zz a -mm=Deflate64 deflate64.zip',
  'x.7z': '7zz a -mx1 x.7z',
  'gnu.tar': 'tar cf gnu.tar',
  'pax.tar.zst': 'tar --format=pax --zstd -cf pax.tar.zst',
  'x.tgz': 'tar czf x.tgz',
}

t.test('members have their names, from a file and from a stream', async (t) => {
  prepare(
    cwd,
    Object.values(PACKERS)
      .map((command) => `${command} a.xml b.xml notes.txt ш*`)
      .join('\n'),
  )
  prepare(cwd, 'zip -q - a.xml b.xml notes.txt ш* | cat > descriptors.zip')
  const expected = ['a.xml,1', 'a.xml,2', 'b.xml,3', 'шлюз 水.xml,4']
  for (const name of [...Object.keys(PACKERS), 'descriptors.zip']) {
    t.strictSame(
      await rows(inFolder(name)),
      expected.map((row) => `${name}/${row}`),
      name,
    )
    t.strictSame(await rows(cut(readFileSync(inFolder(name)), [5])), expected, `${name} in a stream`)
    t.strictSame(await rows(inFolder(name), { include: 'b.*' }), [`${name}/b.xml,3`])
  }
  t.strictSame(readdirSync(inFolder('spool')), [])
})

t.test('a large member is streamed, and the next follows it', async (t) => {
  for (const [name, command] of Object.entries(PACKERS)) {
    prepare(cwd, `rm ${name}; ${command} large.xml ш*`)
    const all = await rows(inFolder(name))
    t.strictSame([all.length, all.at(-2), all.at(-1)], [200_001, `${name}/large.xml,200000`, `${name}/шлюз 水.xml,4`])
    t.equal((await rows(inFolder(name), { limit: 1 })).length, 1)
  }
})

t.test('long names, links, compressed members and archives in archives', async (t) => {
  prepare(
    cwd,
    `mkdir -p $(dirname ${LONG}); cp b.xml ${LONG}; ln -s a.xml link.xml; xz -k a.xml; gzip -k b.xml
    tar cf long.tar link.xml deep; tar --format=pax -cf long-pax.tar deep; zip -qy link.zip link.xml b.xml; 7zz a -snl link.7z link.xml b.xml
    tar cJf inner.tar.xz a.xml.xz; zip -q book.docx a.xml; zip -q outer.zip inner.tar.xz b.xml.gz book.docx
    cp a.xml 0.zip; for n in 1 2 3 4 5; do zip -q $n.zip $((n - 1)).zip; done`,
  )
  for (const name of ['long.tar', 'long-pax.tar']) t.strictSame(await rows(inFolder(name)), [`${name}/${LONG},3`])
  for (const name of ['link.zip', 'link.7z']) t.strictSame(await rows(inFolder(name)), [`${name}/b.xml,3`])
  t.strictSame(await rows(inFolder('outer.zip')), [
    'outer.zip/inner.tar.xz/a.xml.xz,1',
    'outer.zip/inner.tar.xz/a.xml.xz,2',
    'outer.zip/b.xml.gz,3',
  ])
  t.equal((await rows(inFolder('4.zip'))).length, 2)
  t.match(await rows(inFolder('5.zip')), { code: 'BAD_ARCHIVE', reason: /more than 4 deep/ })
})

t.test('an encrypted archive is refused by name', async (t) => {
  prepare(cwd, 'zip -q -P word secret.zip a.xml; 7zz a -pword secret.7z a.xml; 7zz a -pword -mhe hidden.7z a.xml')
  for (const name of ['secret.zip', 'secret.7z', 'hidden.7z'])
    t.match(await rows(inFolder(name)), { code: 'BAD_ARCHIVE', reason: /encrypted/, file: new RegExp(name) })
})

t.test('a cut anywhere is an error, and so is damage that changes anything', async (t) => {
  prepare(
    cwd,
    'zip -q small.zip a.xml b.xml; zip -q0 -fz wide.zip a.xml b.xml; 7zz a small.7z a.xml b.xml; tar -b1 -czf small.tgz a.xml b.xml; tar -b1 -cf small.tar a.xml b.xml',
  )
  for (const [name, stride] of [
    ['small.zip', 1],
    ['wide.zip', 1],
    ['small.tgz', 1],
    ['small.7z', 5],
    ['small.tar', 16],
  ]) {
    const bytes = readFileSync(inFolder(name))
    const isTar = name === 'small.tar'
    const wrong = []
    // A tar is whole once it has the first block of its end mark.
    for (let at = stride; at < bytes.length - (isTar ? 512 : 0); at += stride) {
      if (!(await read(bytes.subarray(0, at))).error) wrong.push(`cut at ${at}`)
      const changed = Buffer.from(bytes)
      changed[at] ^= 1 << (at % 7)
      let ignored
      const { error, records } = await read(changed, { onSummary: ({ ignoredFiles }) => (ignored = ignoredFiles) })
      // Only the headers of a tar have checksums. In a zip, a member may turn into a link, which is named as ignored.
      if (
        !error &&
        !ignored &&
        records.map((record) => record['@id']).join() !== '1,2,3' &&
        !(isTar && at % 1024 >= 512)
      )
        wrong.push(`changed at ${at}`)
    }
    t.strictSame(wrong, [], name)
  }
})

t.test('a small member with a wrong checksum gives no record, and the others are kept', async (t) => {
  prepare(cwd, 'zip -q0 bad.zip a.xml b.xml')
  writeFileSync(inFolder('bad.zip'), readFileSync(inFolder('bad.zip'), 'latin1').replace('id="2"', 'id="9"'), 'latin1')
  t.match(cli(['csv', 'bad.zip', '-s', 'r', '--on-file-error', 'skip'], { cwd }), {
    status: 3,
    stdout: /^@id\n3\n$/,
    stderr: /bad.zip\/a.xml: .*checksum/,
  })
})

t.test('without 7-Zip on the system, the package 7z-wasm does the work', async (t) => {
  writeFileSync(
    inFolder('latin.xml'),
    Buffer.from('<?xml version="1.0" encoding="ISO-8859-1"?><r>caf\xe9</r>', 'latin1'),
  )
  prepare(cwd, '7zz a latin.7z latin.xml; head -c -20 latin.7z > cut.7z')
  t.match(cliWithoutPrograms(['csv', 'latin.7z', '-s', 'r'], { cwd }), { status: 0, stdout: '#text\ncafé\n' })
  t.match(cliWithoutPrograms(['csv', 'x.7z', '-s', 'r'], { cwd }), { status: 0, stderr: /200,001 records/ })
  // Each record's problem makes the reader slower than 7-Zip, which then has to wait for room in the pipe.
  t.match(cliWithoutPrograms(['csv', 'x.7z', '-s', 'r', '--types', '@id=day', '--on-error', 'skip'], { cwd }), {
    status: 3,
    stderr: /200,001 records skipped/,
  })
  t.match(cliWithoutPrograms(['csv', 'cut.7z'], { cwd }), { status: 1, stderr: /cut off/ })
})

t.test('every command takes an archive', async (t) => {
  prepare(cwd, 'zip -q two.zip a.xml b.xml')
  const run = (script) => shell(`exec 2>&1; ${script}`, { cwd })
  t.match(run('xml-sluice load two.zip -qo two.db; sqlite3 two.db "SELECT _source FROM d"'), {
    stdout: 'two.zip/a.xml\ntwo.zip/b.xml\n',
  })
  t.match(run('xml-sluice load two.zip -o tables'), { status: 0, stdout: /Read 2 files/ })
  t.match(run('xml-sluice inspect two.zip'), { status: 0, stdout: /Read 2 files[^]*csv two.zip --select \/d\/r/ })
  t.match(run('xml-sluice check two.zip bad.zip'), { status: 1, stdout: /two.zip is well-formed[^]*bad.zip\/a.xml/ })
  t.match(run('xml-sluice repair two.zip -q --include b.xml'), { status: 0, stdout: numbered(3, 3) })
  t.match(run('xml-sluice repair two.zip -o one.xml'), { status: 2, stdout: /several documents.*--include/ })
})
