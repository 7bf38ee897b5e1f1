import t from 'tap'
import { readDate } from '#lib/text/dates.js'

t.test('the forms of ISO 8601 and RFC 822', async (t) => {
  const forms = {
    '2024-05-01T00:00:00.000Z': [
      '20240501',
      '2024-122',
      '2024122',
      '2024-W18-3',
      '2024W183',
      'Wed,01 May 2024 00:00 GMT',
    ],
    '2024-05-01T09:00:00.000Z': [
      '20240501T090000Z',
      '20240501T1100+0200',
      '2024-05-01T09',
      '2024-05-01t09:00:00z',
      '1 May 24 11:00 +0200 (CEST)',
    ],
    '2024-12-30T00:00:00.000Z': ['2025-W01-1'],
    '2021-01-03T00:00:00.000Z': ['2020-W53-7'],
    '2024-12-31T00:00:00.000Z': ['2024-366'],
  }
  for (const [expected, texts] of Object.entries(forms))
    for (const text of texts) t.equal(readDate(text).toISOString(), expected, text)
  for (const text of [
    '2023-366',
    '2024-000',
    '2024-W53-1',
    '2024-W00-7',
    '2024-W183',
    '20241301',
    '202405',
    '2024-05-01T09:0000',
    '1714554000',
  ])
    t.throws(() => readDate(text), /is not an ISO 8601/, text)
})
