import t from 'tap'
import { HINTS } from '#lib/core/codes.js'
import { XmlError } from '#lib/core/errors.js'
import { addToCounts } from '#lib/core/objects.js'
import { Reporter } from '#lib/core/reporter.js'

t.test('exactly these errors end a run that skips bad records', async (t) => {
  const endsRun = (code) => {
    try {
      return !new Reporter({ onError: 'skip' }).failUnlessSkipping(new XmlError(code, 'reason'))
    } catch {
      return true
    }
  }
  const fatal = `BAD_ARCHIVE BAD_CHECKSUM BAD_GZIP EMPTY_INPUT ENTITY_TOO_LARGE LATE_ANCESTOR_CHILD MAPPING_DRIFT MULTIPLE_ROOTS NOT_XML TOO_MANY_COLUMNS TOO_MANY_PROBLEMS TOO_MANY_REJECTS TRUNCATED
    UNDECODABLE_BYTES UNSUPPORTED_COMPRESSION WRAPPED_LINES WRONG_ENCODING`
  t.strictSame(Object.keys(HINTS).filter(endsRun).sort(), fatal.split(/\s+/))
})

t.test('a full table of counts still counts the names that it has', async (t) => {
  const counts = new Map()
  for (const name of 'abcad') addToCounts(counts, name, 1, 2)
  t.strictSame(Object.fromEntries(counts), { a: 2, b: 1, '(others)': 2 })
})
