import { PassThrough, Transform, Writable } from 'node:stream'
import { pipeline } from 'node:stream/promises'
import t from 'tap'
import { elementToRecord, readElements } from '#lib/index.js'
import { errorOf } from '../support/streams.js'

const slowTransform = () =>
  new Transform({ objectMode: true, transform: (item, _, done) => setTimeout(() => done(null, item), 1) })
const passThrough = () => new PassThrough({ objectMode: true })

for (const count of [3, 100]) {
  t.test(`${count} records before an error pass through other people's streams`, async (t) => {
    for (const between of [[], [passThrough], [slowTransform, passThrough]]) {
      let received = 0
      const slow = new Writable({
        objectMode: true,
        write: (_item, _, done) => setTimeout(() => done(void received++), 2),
      })
      const stages = [readElements('r'), ...between.map((make) => make()), elementToRecord(), passThrough()]
      const error = await errorOf(pipeline([`<d>${'<r/>'.repeat(count)}</x></d>`], ...stages, slow))
      t.strictSame([error.code, received], ['MISMATCHED_END_TAG', count])
    }
  })
}

t.test('a destination that was unpiped does not hold the error back', async (t) => {
  const stage = readElements('r')
  const stuck = new Writable({ objectMode: true, write() {} })
  stuck.write('never finished')
  stage.pipe(stuck)
  stage.unpipe(stuck)
  t.match(await errorOf(stage.end('<d></x></d>').toArray()), { code: 'MISMATCHED_END_TAG' })
})
