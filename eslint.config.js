import js from '@eslint/js'
import globals from 'globals'
import typescript from 'typescript-eslint'
import structure from './scripts/eslint-rules.js'

// A folder of lib/ may import only from those before it.
const FOLDERS =
  'text core parser paths types splitter repair io elements reader records formats stages jobs tables inspect cli bin index.ts'
// The only files outside the parser that may use its memory layout. Each is on a measured hot path.
const HOT_FILES = [
  'lib/records/kernel/*.ts',
  'lib/records/shaping/explode.ts',
  'lib/tables/walker/**/*.ts',
  'lib/formats/kernel/parquet-records.ts',
  'lib/formats/row-kernel/*.ts',
]

export default typescript.config(
  { ignores: ['dist', 'build', '.tap', 'coverage', 'bench/.cache'] },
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
      'no-restricted-syntax': [
        'error',
        {
          selector: "[id.type='ArrayPattern'][init.type='ArrayExpression'][init.elements.0.type!='SpreadElement']",
          message: 'Declare each on its own line.',
        },
        {
          selector: 'BinaryExpression[operator=/^[<>]=?$/] > [object.name=/^(Kind|Mode|CheckLevel|Cast|Stop)$/]',
          message: 'Name the members, or use a function from beside the enum.',
        },
      ],
      'no-void': ['error', { allowAsStatement: true }],
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-unused-vars': ['error', { varsIgnorePattern: '^_', argsIgnorePattern: '^_' }],
    },
  },
  {
    files: ['lib/**/*.ts'],
    ignores: ['lib/**/*kernel/**/*', '!lib/records/**/*'],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/await-thenable': 'error',
      '@typescript-eslint/no-floating-promises': 'error',
      '@typescript-eslint/no-misused-promises': 'error',
    },
  },
  {
    files: ['lib/**/*.cts'],
    extends: [typescript.configs.recommended],
    rules: { '@typescript-eslint/no-require-imports': 'off' },
  },
  { files: ['lib/parser/enums.ts'], rules: { 'no-restricted-syntax': 'off' } },
  // AssemblyScript has 64-bit integer literals.
  { files: ['lib/**/*kernel/**'], rules: { 'no-loss-of-precision': 'off' } },
  {
    files: ['lib/**/*.ts'],
    plugins: { structure },
    rules: { 'structure/folder-order': ['error', ...FOLDERS.split(' ')], 'structure/no-cycle': 'error' },
  },
  {
    files: ['lib/**/*.ts'],
    ignores: ['lib/parser/**', ...HOT_FILES],
    rules: {
      'structure/parser-interface': 'error',
      'no-restricted-properties': [
        'error',
        ...['kernel', 'tokens'].map((property) => ({ property, message: "This is the parser's own memory." })),
      ],
    },
  },
)
