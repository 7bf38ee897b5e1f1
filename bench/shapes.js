// Awkward inputs, for `scaling.js`.

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index)).join('')
const tiny = (n) => `<r>${'<a/>'.repeat(n)}</r>`

/** Each shape: the smaller of its two sizes, the document, any options, and the size of its chunks. */
const LIST = {
  'one huge attribute': [5e6, (n) => `<r a="${'x'.repeat(n)}"/>`],
  'one huge text': [5e6, (n) => `<r>${'x'.repeat(n)}</r>`],
  'very many children': [1e5, (n) => `<r>${times(n, (i) => `<a>${i}</a>`)}</r>`],
  'very many children, with dedupe': [2e4, (n) => `<r>${times(n, (i) => `<a>${i >> 1}</a>`)}</r>`, { dedupe: true }],
  'very many children, with explode': [2e4, (n) => `<r>${times(n, (i) => `\n<a>${i}</a>`)}</r>`, { explode: 'a' }],
  'very many attributes': [2e4, (n) => `<r${times(n, (i) => ` a${i}="1"`)}/>`, { maxAttributes: 1e6, maxColumns: 1e6 }],
  'very many doubled attributes': [900, (n) => `<r${' a=1'.repeat(n)}/>`],
  'stray <': [2e4, (n) => `<r>${'<'.repeat(n)}</r>`],
  'stray <a': [1e4, (n) => `<r>${'<a '.repeat(n)}</r>`],
  'stray &': [2e4, (n) => `<r>${'&'.repeat(n)}</r>`],
  'stray quotes': [2e4, (n) => `<r a="${'"'.repeat(n)}"/>`],
  'stray < in a value': [2e4, (n) => `<r a="${'<'.repeat(n)}"/>`],
  'stray end tags': [1e4, (n) => `<r>x${'</b>'.repeat(n)}</r>`],
  'hyphens in a comment': [2e4, (n) => `<r><!--${'-'.repeat(n)} --></r>`],
  'records without end tags': [2e3, (n) => `<d>${'<r><a/>'.repeat(n)}</d>`, { onError: 'skip' }],
  'records with unclosed quotes': [2e3, (n) => `<d>${'<r a="1><b/></r>'.repeat(n)}</d>`, { onError: 'skip' }],
  'very many entities': [
    3e3,
    (n) => `<!DOCTYPE r [${times(n, (i) => `<!ENTITY e${i} "x">`)}]><r>${times(n, (i) => `&e${i};`)}</r>`,
  ],
  'very many defaults with entities': [
    2e3,
    (n) => `<!DOCTYPE r [${times(n, (i) => `<!ENTITY e${i} "x"><!ATTLIST a${i} b CDATA "&e${i};">`)}]><r/>`,
  ],
  'a byte at a time': [
    1e4,
    (n) => `<r ${'n'.repeat(n / 2)}="${'x'.repeat(n)}">${'y'.repeat(n)}<!--${'z'.repeat(n)}--></r>`,
    {},
    1,
  ],
  'tiny elements': [5e5, tiny],
  'tiny elements, with a named column': [5e5, tiny, { columns: ['a'] }],
  'tiny elements, nested': [5e5, tiny, { format: 'jsonl', nested: true }],
  'tiny elements, in plain code': [5e5, tiny, { arrays: ['a'] }],
  'tiny elements, as XML': [5e5, tiny, { format: 'xml', indent: true }],
  'a wide record, with explode': [
    2e3,
    (n) => `<r><text>${'x'.repeat(20_000)}</text>${'<a>1</a>'.repeat(n)}</r>`,
    { explode: 'a' },
  ],
  'a new column in each record': [900, (n) => `<d>${times(n, (i) => `<r><c${i}>1</c${i}></r>`)}</d>`],
  'deep mixed content': [99, (n) => `<r>${'<a>x'.repeat(n)}${'y'.repeat(100_000)}${'</a>'.repeat(n)}</r>`],
}

export const SHAPES = Object.fromEntries(
  Object.entries(LIST).map(([name, [size, make, options, chunkSize]]) => [name, { size, make, options, chunkSize }]),
)
