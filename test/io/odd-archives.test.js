// Archives that other programs read without complaint.
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { prepare } from '../support/packing.js'
import { converted } from '../support/streams.js'

const LONG_NAME = `${'long-'.repeat(30)}.xml`
const cwd = t.testdir({
  'a.xml': '<r>a</r>',
  'b.xml': '<r>b</r>',
  [LONG_NAME]: '<r>long</r>',
  'c.xml': `<r>${'c'.repeat(5000)}</r>`,
  folder: {},
})
const made = (script) => (prepare(cwd, `rm -f out.*; ${script}`), readFileSync(join(cwd, 'out.bin')))
const read = (bytes, name, options) => converted(new File([bytes], name), { select: 'r', header: false, ...options })

/** Changes the header of a tar at an offset, and gives it the checksum that `spell` writes. */
function withHeader(tar, at, change, spell = (digits) => `${digits.slice(1)}\0 `) {
  const header = tar.subarray(at, at + 512)
  change(header)
  header.write(
    spell(
      header
        .fill(' ', 148, 156)
        .reduce((sum, byte) => sum + byte)
        .toString(8)
        .padStart(7, '0'),
    ),
    148,
  )
  return tar
}

t.test('tar', async (t) => {
  const plain = () => made('tar --format=ustar -cf out.bin folder a.xml b.xml')
  t.match(
    await read(
      withHeader(plain(), 0, (header) => header.write('00000010000', 124)),
      't.tar',
    ),
    { text: 'a\nb\n' },
    'a folder with a size',
  )
  t.match(
    await read(
      withHeader(
        plain(),
        0,
        () => {},
        (digits) => `${digits} `,
      ),
      't.tar',
    ),
    { text: 'a\nb\n' },
    'a checksum that ends in a space',
  )
  t.match(await read(Buffer.concat([plain(), Buffer.from('signature')]), 't.tar'), {
    text: 'a\nb\n',
    codes: ['TRAILING_TEXT'],
  })
  t.match(
    await read(Buffer.concat([plain(), plain().fill('x', 0, 1)]), 't.tar'),
    { error: { code: 'BAD_ARCHIVE' } },
    'a damaged second archive',
  )
  t.match(await read(Buffer.alloc(10240), 't.tar', { allowEmpty: true }), { result: { records: 0 } })
  t.match(
    await read(Buffer.alloc(10240), 't.xml', { allowEmpty: true }),
    { error: {} },
    'a document of zeros is no empty tar',
  )
})

t.test('an extended header is for one member only', async (t) => {
  for (const format of ['gnu', 'posix']) {
    const { text } = await read(
      made(
        `tar --format=${format} --pax-option=delete=*time -cf out.bin ${LONG_NAME} a.xml`.replace(
          format === 'gnu' ? / --pax\S+/ : /^$/,
          '',
        ),
      ),
      't.tar',
      { sourceColumn: true },
    )
    t.equal(text, `t.tar/${LONG_NAME},long\nt.tar/a.xml,a\n`, format)
  }
})

t.test('a sparse file stops a tar only if it is wanted', async (t) => {
  const holes = 'for n in $(seq 9); do printf x | dd of=out.img bs=1M seek=$n conv=notrunc status=none; done'
  for (const format of ['gnu', 'posix']) {
    const tar = made(`${holes}; tar --format=${format} -cSf out.bin a.xml out.img b.xml`)
    t.match(await read(tar, 't.tar'), { text: 'a\nb\n', result: { ignoredFiles: { count: 1 } } })
    t.match(await read(tar, 't.tar', { include: '*.img' }), { error: { code: 'UNSUPPORTED_COMPRESSION' } })
  }
})

t.test('a zip may have bytes in front, with its offsets corrected or not', async (t) => {
  for (const correct of ['zip -qA out.bin', 'true']) {
    const zip = made(`zip -q out.zip a.xml b.xml; { printf '#!/bin/sh\\n'; cat out.zip; } > out.bin; ${correct}`)
    t.match(await read(zip, 't.zip'), { text: 'a\nb\n' })
  }
  t.match(await read(Buffer.from('Not found'), 't.zip'), { error: { code: 'NOT_XML' } })
})

t.test('members that need 7-Zip are read whatever their names', async (t) => {
  for (const method of ['Deflate64', 'LZMA', 'PPMd']) {
    const zip = made(
      `sed s/c/d/g c.xml > d.xml; 7zz a -tzip -mm=${method} out.zip c.xml d.xml > /dev/null; mv out.zip out.bin`,
    )
    const renamed = Buffer.from(zip.toString('latin1').replace(/[cd]\.xml/g, '\x82.xml'), 'latin1')
    t.equal((await read(renamed, 't.zip')).text, `${'c'.repeat(5000)}\n${'d'.repeat(5000)}\n`, method)
  }
})
