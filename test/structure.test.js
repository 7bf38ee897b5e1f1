import { readFileSync } from 'node:fs'
import { ESLint } from 'eslint'
import t from 'tap'
import { inProject } from './support/cli.js'

const eslint = new ESLint({ cwd: inProject('') })

/** The rules that a file of lib/ breaks once a line is added to it. */
async function brokenRules(file, line) {
  const filePath = inProject(`lib/${file}`)
  const [{ messages }] = await eslint.lintText(`${readFileSync(filePath, 'utf8')}${line}\n`, { filePath })
  return messages.map(({ ruleId }) => ruleId)
}

t.test('ESLint enforces the structure of lib/', async (t) => {
  const cases = [
    ['text/escaping.ts', "export { NOTHING } from '../core/stage-logic.js'", ['structure/folder-order']],
    ['parser/scan-state.ts', "export type { Prolog } from './prolog.js'", ['structure/no-cycle']],
    ['splitter/resync.ts', "export { Slot } from '../parser/memory-layout.js'", ['structure/parser-interface']],
    ['splitter/resync.ts', 'export const peek = (one: Scanner): unknown => one.kernel', ['no-restricted-properties']],
    ['splitter/resync.ts', "export { Kind } from '../parser/index.js'", []],
  ]
  for (const [file, line, rules] of cases) t.strictSame(await brokenRules(file, line), rules, line)
})
