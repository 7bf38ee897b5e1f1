// What `require` and `import` reach first. A user's bundler follows the plain `require`, and its output has no bytecode beside it.
const { createRequire } = require('node:module') as typeof import('node:module')
const { canUseBytecode, runBundle } = require('./bundle-loader.js') as typeof import('./bundle-loader.js')

const bundle = typeof __dirname === 'string' ? `${__dirname}/library.cjs` : ''

export = canUseBytecode(bundle) ? runBundle(bundle, createRequire(bundle)).exports : require('./library.cjs')
