// The options `primaryKey`, `newestBy` and `hardDelete`, parsed.
import { UsageError } from '../../core/errors.js'
import { parseField, splitOutsideBrackets } from '../../paths/parse.js'
import type { NameTest, Namespaces } from '../../paths/syntax.js'
import type { Path, Step } from '../../paths/element-path.js'
import { printable } from '../../text/printable.js'

/** Texts of the form `ELEMENT=VALUE`, or an object that has each value under its element's name. */
export type ByElement = string | readonly string[] | Readonly<Record<string, string | readonly string[]>>

/** The options that identify records from one delivery to the next. */
export interface KeyOptions {
  /** For each kind of record, the paths of its key, as in `order=@id`, `now/price=@sku` or `{ line: ['../@id', '@n'] }`. */
  primaryKey?: ByElement
  /** Of two records with one key, the one with the greater value at this path stays, as in `order=@updated` or `order=../@date`. */
  newestBy?: ByElement
  /** The elements that announce a deletion, and the key's paths within them, as in `order=deleted/id:.`. */
  hardDelete?: ByElement
}

/** The names of those options. */
export const KEY_OPTIONS = ['primaryKey', 'newestBy', 'hardDelete'] as const

/** The path of one value, from a record or from an element around it. */
export interface ValuePath {
  source: string
  /** How many elements it climbs first. */
  up: number
  steps: (NameTest & { isAttribute: boolean })[]
}

/** Elements that announce deletions: their path, as `select` takes it, and the paths of the key within them. */
export interface DeletionRule {
  path: string
  keys: string[]
}

/** What identifies the records of one kind. */
export interface KeyRule {
  /** As it was written. */
  element: string
  /** The end of the records' path, or with `isFromRoot` all of it. */
  path: ValuePath
  isFromRoot: boolean
  keys: ValuePath[]
  newestBy: ValuePath | undefined
  deletions: DeletionRule[]
}

/** The entries of an option, each as an element and its value. */
export function entriesByElement(option: (typeof KEY_OPTIONS)[number], value: ByElement = []): [string, string][] {
  if (typeof value !== 'string' && !Array.isArray(value)) {
    const texts = (one: string | readonly string[]): string[] =>
      option === 'primaryKey' ? [[one].flat().join()] : [one].flat()
    return Object.entries(value as Record<string, string>).flatMap(([name, one]) =>
      texts(one).map((text): [string, string] => [name, text]),
    )
  }
  return ([value].flat() as string[]).map((text) => {
    const [element, ...rest] = splitOutsideBrackets(text, '=')
    if (rest.length === 0)
      throw new UsageError(`${option} takes ELEMENT=PATH, such as order=@id, not ${printable(text)}`)
    return [element.trim(), rest.join('=').trim()]
  })
}

const listOf = (text: string): string[] => splitOutsideBrackets(text, ',').map((one) => one.trim())

/** Parses the path of one value. */
export function parseValuePath(source: string, option: string, namespaces: Namespaces | undefined): ValuePath {
  const [{ up, steps, take }, other] = parseField(source, option, namespaces)
  const names = [
    ...steps.map(({ name }) => ({ ...name, isAttribute: false })),
    ...(typeof take === 'object' ? [{ ...take, isAttribute: true }] : []),
  ]
  const isPlain =
    steps.every(({ predicates, depth }) => predicates.length === 0 && !depth) && names.every(({ local }) => local)
  if (other || (up > 0 && names.length === 0) || !isPlain || take === 'markup' || take === 'name')
    throw new UsageError(
      `${option} takes the path of one column, such as @id or header/number, not ${printable(source)}`,
    )
  return { source, up, steps: names }
}

/**
 * Parts `PATH:KEY,KEY`. A colon may also end a prefix, so the one that parts them is the first before `.`, `@` or `#`, or else
 * the first after a word that is not known as a prefix.
 */
function parseDeletion(text: string, rule: KeyRule, namespaces: Namespaces = {}): DeletionRule {
  const pieces = splitOutsideBrackets(text, ':')
  const words = pieces.slice(0, -1).map((piece) => /[^/@,|]*$/.exec(piece)?.[0] as string)
  const keyPrefixes = [rule.path, ...rule.keys].flatMap(({ steps }) => steps.map(({ prefix }) => prefix))
  const prefixes = [...Object.keys(namespaces), ...keyPrefixes]
  const endsPrefix = (word: string, index: number): boolean =>
    prefixes.includes(word) ||
    words.lastIndexOf(word) > words.indexOf(word) ||
    pieces[index + 1] === rule.path.steps.at(-1)?.local
  const marked = words.findIndex((_, index) => /^[.@#]/.test(pieces[index + 1]))
  const last = marked >= 0 ? marked : words.findIndex((word, index) => !endsPrefix(word, index))
  if (last < 0) return { path: text, keys: rule.keys.map(({ source }) => source) }
  const keys = listOf(pieces.slice(last + 1).join(':'))
  if (keys.length !== rule.keys.length)
    throw new UsageError(
      printable(`hardDelete ${text} must name as many values as the primary key of ${rule.element} has`),
    )
  return { path: pieces.slice(0, last + 1).join(':'), keys }
}

/** Parses the options. */
export function parseKeyRules(options: KeyOptions & { namespaces?: Namespaces }): KeyRule[] {
  const { namespaces } = options
  const rules = new Map<string, KeyRule>()
  for (const [element, paths] of entriesByElement('primaryKey', options.primaryKey)) {
    const path = parseValuePath(element.replace(/^\/+/, ''), 'primaryKey', namespaces)
    if (path.steps.at(-1)?.isAttribute !== false || path.up > 0 || rules.has(element))
      throw new UsageError(`primaryKey takes the name or the path of each element once: ${printable(element)}`)
    const keys = listOf(paths).map((key) => parseValuePath(key, 'primaryKey', namespaces))
    rules.set(element, { element, path, isFromRoot: /^\/[^/]/.test(element), keys, newestBy: undefined, deletions: [] })
  }
  for (const option of ['newestBy', 'hardDelete'] as const) {
    for (const [element, text] of entriesByElement(option, options[option])) {
      const rule = rules.get(element)
      if (!rule) throw new UsageError(`${option} needs a primaryKey for ${printable(element)}`)
      if (option === 'newestBy') rule.newestBy = parseValuePath(text, option, namespaces)
      else rule.deletions.push(parseDeletion(text, rule, namespaces))
    }
  }
  // The longest path is the most specific.
  return [...rules.values()].sort((left, right) => right.path.steps.length - left.path.steps.length)
}

/** How well some steps fit a path. As in every path, a name without a prefix takes one with a prefix only for want of another. */
export const enum Match {
  None,
  AnyPrefix,
  Exact,
}

/** Compares a path with some steps, from one of them to the last. */
export function matchSteps({ steps: tests }: Pick<ValuePath, 'steps'>, steps: readonly Step[], from: number): Match {
  if (from < 0 || steps.length - from !== tests.length) return Match.None
  let match = Match.Exact
  for (let index = 0; index < tests.length; index++) {
    const { local, prefix = '', uri, isAttribute } = tests[index]
    const step = steps[from + index]
    if (step.name !== local || step.isAttribute !== isAttribute) return Match.None
    // With `ignoreNamespaces`, a step has no namespace to compare.
    if (uri !== undefined && step.namespace !== uri && step.namespace !== '') return Match.None
    if (uri !== undefined || step.prefix === prefix) continue
    if (prefix !== '' && step.prefix !== '') return Match.None
    match = Match.AnyPrefix
  }
  return match
}

/** The rule for an element, if it has a primary key. */
export function ruleFor(rules: readonly KeyRule[], path: Path): KeyRule | undefined {
  return rules.find(
    (rule) => matchSteps(rule.path, path, rule.isFromRoot ? 0 : path.length - rule.path.steps.length) !== Match.None,
  )
}

/** The paths that identify a record, and that say how new it is. */
export function valuePathsOf({ keys, newestBy }: KeyRule): ValuePath[] {
  return newestBy ? [...keys, newestBy] : keys
}

/** How well a path fits the first `length` steps of a rule's value path. One that climbs may start at any element. */
export function matchValuePath(
  rules: readonly KeyRule[],
  rule: KeyRule,
  value: ValuePath,
  path: Path,
  length = value.steps.length,
): Match {
  const start = path.length - length
  if (start < 1 || (value.up === 0 && ruleFor(rules, path.slice(0, start)) !== rule)) return Match.None
  return matchSteps({ steps: value.steps.slice(0, length) }, path, start)
}
