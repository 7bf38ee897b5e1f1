import js from '@eslint/js'
import globals from 'globals'
import typescript from 'typescript-eslint'

// A folder of lib/ may import only from those before it.
const LAYERS = ['text', 'core', 'scan', 'select', 'bytes', 'io', 'elements', 'records', 'jobs', 'cli', 'start']
// The HTML functions load their dependencies through this.
const SHARED = ['!**/core/lazy.js']

const layering = LAYERS.slice(0, -1).map((layer, index) => {
  const group = [...LAYERS.slice(index + 1).map((later) => `**/${later}/*`), '**/index.js', ...SHARED]
  const message = `lib/${layer} may import only from ${LAYERS.slice(0, index + 1).join(', ')}.`
  return {
    files: [`lib/${layer}/**`],
    rules: { 'no-restricted-imports': ['error', { patterns: [{ group, message }] }] },
  }
})

export default typescript.config(
  { ignores: ['dist', 'build', '.tap', 'bench/.cache'] },
  js.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    rules: {
      // XML's grammar is largely about control characters.
      'no-control-regex': 'off',
      'no-unused-vars': ['error', { varsIgnorePattern: '^_', argsIgnorePattern: '^_' }],
    },
  },
  {
    files: ['lib/**/*.ts'],
    extends: [typescript.configs.recommended],
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-unused-vars': ['error', { varsIgnorePattern: '^_', argsIgnorePattern: '^_' }],
    },
  },
  {
    files: ['lib/**/*.ts'],
    ignores: ['lib/scan/kernel/**'],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/await-thenable': 'error',
      '@typescript-eslint/no-floating-promises': 'error',
      '@typescript-eslint/no-misused-promises': 'error',
    },
  },
  // AssemblyScript has 64-bit integer literals.
  { files: ['lib/scan/kernel/**'], rules: { 'no-loss-of-precision': 'off' } },
  ...layering,
)
