import t from 'tap'
import { printable, shellWord } from '#lib/text/printable.js'
import { shell } from '../support/cli.js'

t.test('every control, line separator and direction override is escaped for the terminal', async (t) => {
  const codes = Array.from({ length: 0x10000 }, (_, code) => String.fromCharCode(code))
  const dangerous = codes.filter((one) => /[\p{Cc}\p{Zl}\p{Zp}]|(?![\u061c\u200e\u200f])\p{Bidi_Control}/u.test(one))
  t.equal(dangerous.length, 76)
  t.match(printable(dangerous.join('')), /^[ -~]+$/)
  t.equal(printable('é水🌱'), 'é水🌱')
})

t.test('a shell reads a quoted word back unchanged', async (t) => {
  for (const word of ['plain.xml', 'a b', "it's", '$(id)', '*', '"`\\'])
    t.equal(shell(`printf %s ${shellWord(word)}`).stdout, word)
})
