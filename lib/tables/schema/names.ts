// Names for tables and columns that are safe in SQL and on any disk.
import { getOrMake, numbered } from '../../core/objects.js'
import { snakeCase } from '../../text/snake-case.js'
import { PIVOT_NAMESPACE, startsWith, type Path, type Step } from '../../paths/element-path.js'

/** PostgreSQL cuts names at 63 bytes; this leaves room for a number and for the name of an index. */
const LONGEST_NAME = 48
const RESERVED_TABLE = /^(?:(?:con|prn|aux|nul|com\d|lpt\d)$|sqlite_|pg_)/i
/** PostgreSQL's system columns. */
export const RESERVED_COLUMNS = ['tableoid', 'xmin', 'xmax', 'cmin', 'cmax', 'ctid']

const folded = (name: string): string => name.toUpperCase().toLowerCase().normalize('NFKC')

/** Names that differ even to a disk that ignores case and normalisation. */
export class UniqueNames {
  /** The names that it has had to number. */
  readonly numbered = new Set<string>()
  private readonly taken: Set<string>

  constructor(reserved: string[] = []) {
    this.taken = new Set(reserved.map(folded))
  }

  has(name: string): boolean {
    return this.taken.has(folded(name))
  }

  take(wanted: string): string {
    const name = numbered(wanted, (candidate) => this.has(candidate))
    this.taken.add(folded(name))
    if (name !== wanted) this.numbered.add(name)
    return name
  }
}

/** A name in snake case. A long one keeps its end, which says most, from a whole word on. */
export function shortName(text: string, longest = LONGEST_NAME): string {
  const ending = text.slice(-4 * LONGEST_NAME).toWellFormed()
  const characters = [...snakeCase(ending.normalize('NFKC'))]
  let removed = '_'
  while (Buffer.byteLength(characters.join('')) > longest) removed = characters.shift() as string
  const nextWord = removed !== '_' ? Math.max(characters.indexOf('_'), 0) : 0
  return snakeCase(characters.slice(nextWord).join(''))
}

/** Short names for texts whose ends are the same. Each starts with the words that tell it from the others, if it has lost those. */
export function distinctShortNames(texts: readonly string[]): string[] {
  const words = texts.map((text) => snakeCase(text.toWellFormed().normalize('NFKC')).split('_'))
  const counts = new Map<string, number>()
  for (const word of words.flatMap((all) => [...new Set(all)])) counts.set(word, (counts.get(word) ?? 0) + 1)
  return texts.map((text, index) => {
    const own = new Set(words[index].filter((word) => (counts.get(word) as number) < texts.length))
    if (own.size === 0) return shortName(text)
    const start = shortName([...own].join('_'), LONGEST_NAME / 2).replace(/^_/, 'x_')
    return snakeCase(`${start}_${shortName(text, LONGEST_NAME - Buffer.byteLength(start) - 1)}`)
  })
}

/** Whether a name from a mapping file can be used as it is. Two underscores mark the continuation of a wide table. */
export function isUsableName(name: string, of: 'table' | 'column'): boolean {
  const isWord = /^[\p{L}\p{M}\p{N}_]+$/u.test(name) && Buffer.byteLength(name) <= LONGEST_NAME + 8
  return isWord && (of === 'column' || !(RESERVED_TABLE.test(name) || /^_|__/.test(name)))
}

/** The names that an element's table could have: its own, and then with more and more of its parents' in front. */
function candidatesFor(path: Path): string[] {
  const names = path.map(({ name }) => name)
  const suffixes = names.slice(-LONGEST_NAME / 2).map((_, index) => names.slice(-index - 1).join('_'))
  return suffixes.map((text) => asTableName(shortName(text)))
}

function asTableName(name: string): string {
  return RESERVED_TABLE.test(name) ? `x_${name}` : name.replace(/^_/, 'x_')
}

/**
 * Names the tables for some elements. Those that clash take their parents' names, for as long as that helps. One that has all
 * its namesakes within it keeps its name.
 */
export function documentTableNames(paths: readonly Path[], names: UniqueNames): string[] {
  const choices = paths.map((path) => ({ path, step: path[path.length - 1], candidates: candidatesFor(path) }))
  for (let hasChanged = true; hasChanged;) {
    hasChanged = false
    const groups = new Map<string, typeof choices>()
    for (const choice of choices) getOrMake(groups, folded(choice.candidates[0]), () => []).push(choice)
    for (const [name, group] of groups) {
      const canDiffer = new Set(group.map(({ candidates }) => candidates.at(-1))).size > 1
      if (!canDiffer && !names.has(name)) continue
      const holdsAll = (outer: (typeof group)[number]): boolean =>
        group.every(({ path, step }) => step.name === outer.step.name && startsWith(path, outer.path))
      const keeper = names.has(name) ? undefined : group.find(holdsAll)
      for (const choice of group)
        if (choice !== keeper && choice.candidates.length > 1) hasChanged = choice.candidates.shift() !== undefined
    }
  }
  const twins = new Map<string, typeof choices>()
  for (const choice of choices) getOrMake(twins, choice.candidates[0], () => []).push(choice)
  for (const group of [...twins.values()].filter(({ length }) => length > 1)) {
    const texts = group.map(({ path }) => path.map(({ name }) => name).join('_'))
    if (texts.every((text) => shortName(text) === snakeCase(text))) continue
    distinctShortNames(texts).forEach((name, index) => (group[index].candidates = [asTableName(name)]))
  }
  return choices.map(({ step, candidates: [name] }) => names.take(names.has(name) ? withPrefix(step, name) : name))
}

/** A name with the namespace prefix of its element in front, if that has one. */
export function withPrefix({ prefix }: Step, name: string): string {
  return prefix === '' || prefix === PIVOT_NAMESPACE
    ? name
    : shortName(`${prefix}_${name}`).replace(/^(?=_|pg_|sqlite_)/, 'x_')
}
