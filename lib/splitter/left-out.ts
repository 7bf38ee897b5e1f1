import { addToCounts } from '../core/objects.js'
import { XSI_NAMESPACE, type Scope, type Tape } from '../parser/index.js'
import { isBlank } from '../text/characters.js'

/** The values outside the records, as plain data: for each path its count, and whether records lie below it. */
export type LeftOutEntries = [path: string, count: number, holdsRecords: boolean][]

const MAX_PATHS = 5000
const OTHERS = '(others)'
/** Attributes that say how to read a document, and are no values of it. */
const NOT_A_VALUE = /^(?:nil|schemaLocation|noNamespaceSchemaLocation)$/

/** The values at one path. */
export class CountedPath {
  count = 0
  holdsRecords = false
  children: Map<string, CountedPath> | undefined

  constructor(readonly path: string) {}
}

/** Whether an attribute has a value that a user could miss. */
export function isValueAttribute(tape: Tape, token: number, scope: Scope): boolean {
  if (tape.isDeclaration(token) || isBlank(tape.value(token))) return false
  return !(
    tape.isPrefixed(token) &&
    NOT_A_VALUE.test(tape.name(token).local) &&
    scope.namespaceOf(tape, token) === XSI_NAMESPACE
  )
}

/** Counts, by path, the values that lie outside the records and are not in the output. */
export class LeftOutCounter {
  readonly top = new CountedPath('')
  private readonly all: CountedPath[] = []

  private get isFull(): boolean {
    return this.all.length >= MAX_PATHS
  }

  get entries(): LeftOutEntries {
    return this.all.map(({ path, count, holdsRecords }) => [path, count, holdsRecords])
  }

  /** The counts for a summary. All that an element without records holds is counted under that element. */
  get totals(): Record<string, number> {
    const totals = new Map<string, number>()
    const sum = ({ count, children }: CountedPath): number =>
      [...(children?.values() ?? [])].reduce((total, child) => total + sum(child), count)
    for (const waiting = [this.top]; waiting.length > 0;) {
      const { children, count, path } = waiting.shift() as CountedPath
      if (count > 0) addToCounts(totals, this.isFull ? `${path}/${OTHERS}` : path, count)
      for (const child of children?.values() ?? []) {
        if (child.holdsRecords) waiting.push(child)
        else if (sum(child) > 0) addToCounts(totals, child.path, sum(child))
      }
    }
    return Object.fromEntries([...totals].sort(([left, one], [right, other]) => other - one || (left < right ? -1 : 1)))
  }

  /** The path for a child, an `@attribute` or `#text`. Past the limit on paths, that is the parent's. */
  below(parent: CountedPath, name: string): CountedPath {
    let child = parent.children?.get(name)
    if (child === undefined && !this.isFull) {
      this.all.push((child = new CountedPath(`${parent.path}/${name}`)))
      ;(parent.children ??= new Map()).set(name, child)
    }
    return child ?? parent
  }

  /** Forgets the counts so far. */
  reset(): void {
    for (const path of this.all) path.count = 0
  }

  add(entries: LeftOutEntries): void {
    for (const [path, count, holdsRecords] of entries) {
      let counted = this.top
      for (const name of path.split('/').slice(1)) counted = this.below(counted, name)
      counted.count += count
      counted.holdsRecords ||= holdsRecords
    }
  }

  /** Adds the counts of another document. */
  merge(other: LeftOutCounter): void {
    const waiting: [CountedPath, CountedPath][] = [[other.top, this.top]]
    for (const [source, target] of waiting) {
      target.count += source.count
      target.holdsRecords ||= source.holdsRecords
      for (const [name, child] of source.children ?? []) waiting.push([child, this.below(target, name)])
    }
  }

  /** Adds values that are to be shown under exactly this path. */
  addAt(path: string, count: number): void {
    for (let end = path.lastIndexOf('/'); end > 0; end = path.lastIndexOf('/', end - 1))
      this.add([[path.slice(0, end), 0, true]])
    this.add([[path, count, false]])
  }
}
