// Follows the records that have a primary key through a walk: checks their keys, fills their ranks, and reads deletions.
import { XmlError } from '../../core/errors.js'
import { Scope, Tape } from '../../parser/index.js'
import { pathOf, TOP_STEP, type Path } from '../../paths/element-path.js'
import { parseField } from '../../paths/parse.js'
import type { Field, RecordOptions } from '../../records/record.js'
import { ColumnPlan } from '../../records/shaping/column-plan.js'
import { ValueShaper } from '../../records/shaping/value-shaper.js'
import { isBlank, trimSpace } from '../../text/characters.js'
import { truncate, withCommas } from '../../text/printable.js'
import { ValueParseError } from '../../text/value-parse-error.js'
import { DeclaredTypes } from '../../types/declared-types.js'
import type { ColumnType, ValueOptions } from '../../types/types.js'
import { columnFor } from '../schema/schema.js'
import type { DeletionWatcher } from '../walker/element-rules.js'
import { OpenElement, StateFlag } from '../walker/kernel-layout.js'
import type { PathState } from '../walker/path-states.js'
import { TableWalker, type KeyWatcher } from '../walker/table-walker.js'
import {
  Match,
  matchValuePath,
  parseValuePath,
  ruleFor,
  valuePathsOf,
  type DeletionRule,
  type KeyRule,
  type ValuePath,
} from './key-rules.js'
import { ancestorKeyOf } from './keyed-tables.js'
import { versionText } from './version-text.js'

/** A key that is announced as gone, or whose record has left the `select`. */
export interface Deletion {
  rule: KeyRule
  key: string[]
  /** As `versionText` makes it, if the deletion says how new it is. */
  version: string | undefined
}

/** The options of a `KeyReader`. */
export interface KeyReaderOptions extends ValueOptions, Pick<RecordOptions, 'namespaces' | 'trim'> {
  declaredTypes?: DeclaredTypes
  /** The most bytes that a key may have. */
  longestKey?: number
}

/** What one element has at a path. */
interface Found {
  /** That of the element. */
  serial: number
  match: Match
  text: string
  /** How often the path has occurred, and how often the element that occurs most on the way to it. */
  count: number
  wayCounts: number[]
}

/** A state's part in a path: it has the value, or with `way` it is the element at that step on the way. */
interface Watched {
  path: ValuePath
  match: Match
  way?: number
}

const badKey = (message: string, hint?: string): XmlError => new XmlError('BAD_KEY', message, { hint })

/** Throws `BAD_KEY` for a record that has not exactly one value for each part of its key, and for `newestBy`. */
export class KeyReader implements KeyWatcher {
  readonly deletions: DeletionWatcher[]
  /** Each path with its rule, and by depth what the open element there has of it. */
  private readonly paths = new Map<ValuePath, { rule: KeyRule; found: (Found | undefined)[]; type?: ColumnType }>()
  private readonly watched = new Map<PathState, Watched[]>()
  private readonly keyed = new Map<PathState, KeyRule>()
  /** By depth: the keys of the records with its rule that lie within an open record. */
  private readonly innerKeys: ({ serial: number; keys: Set<string> } | undefined)[] = []

  constructor(
    private readonly walker: TableWalker,
    private readonly rules: readonly KeyRule[],
    private readonly options: KeyReaderOptions,
    private readonly onDeletion?: (deletion: Deletion) => void,
  ) {
    for (const rule of rules) for (const path of valuePathsOf(rule)) this.paths.set(path, { rule, found: [] })
    this.deletions = rules.flatMap((rule) => rule.deletions.map((deletion) => this.watchDeletion(rule, deletion)))
  }

  flagsFor(state: PathState): number {
    const path = pathOf(state.node)
    const watched = [...this.paths].flatMap(([value, { rule }]) => this.partsIn(path, value, rule))
    const rule = this.ruleOf(state, path)
    if (watched.length > 0) this.watched.set(state, watched)
    if (rule) this.keyed.set(state, rule)
    const values = watched.filter(({ way }) => way === undefined)
    const isKey = values.some(({ path: value }) => value.up === 0 && this.paths.get(value)?.rule.keys.includes(value))
    return (
      (values.length > 0 ? StateFlag.ValueWatched : 0) |
      (isKey ? StateFlag.Trims : 0) |
      (rule || values.length < watched.length ? StateFlag.EndWatched : 0)
    )
  }

  takeValue(state: PathState, text: string): void {
    for (const { path, match, way } of this.watched.get(state) as Watched[]) {
      if (way !== undefined) continue
      const found = this.foundAt(path, this.walker.depth - path.steps.length + Number(state.node.step.isAttribute))
      if (match < found.match) continue
      found.count = match > found.match ? 1 : found.count + 1
      found.match = match
      found.text = trimSpace(text)
      Object.assign(this.paths.get(path) as object, { type: state.declared })
    }
  }

  endElement(): void {
    const { depth, states } = this.walker
    const state = states.atDepth(depth)
    for (const { path, way } of this.watched.get(state) ?? []) {
      const counts = way === undefined ? [] : this.foundAt(path, depth - way).wayCounts
      counts[way ?? 0] = (counts[way ?? 0] ?? 0) + 1
    }
    const rule = this.keyed.get(state)
    if (!rule) return
    if (this.walker.wordOfOpen(depth, OpenElement.Flags) & StateFlag.Wanted) this.endRecord(state, rule, depth)
    else if (state.inner.zone === 'unselected') this.leaveSelection(rule, depth)
  }

  private partsIn(path: Path, value: ValuePath, rule: KeyRule): Watched[] {
    const parts: Watched[] = [{ path: value, match: matchValuePath(this.rules, rule, value, path) }]
    // The element that has an attribute is on the way to it.
    for (let way = 1; value.up === 0 && way < value.steps.length; way++)
      parts.push({ path: value, match: matchValuePath(this.rules, rule, value, path, way), way })
    return parts.filter(({ match }) => match !== Match.None)
  }

  /** Once the tables are known, an element that only points to a record has no key. */
  private ruleOf({ inner, node }: PathState, path: Path): KeyRule | undefined {
    const hasNoKey = this.walker.rows && !inner.target?.table?.primaryKey && inner.zone !== 'unselected'
    return hasNoKey || node.known?.isDroppedTable ? undefined : ruleFor(this.rules, path)
  }

  private serialAt(depth: number): number {
    return this.walker.wordOfOpen(depth, OpenElement.Serial)
  }

  private foundAt(path: ValuePath, depth: number): Found {
    const all = (this.paths.get(path) as { found: (Found | undefined)[] }).found
    const serial = depth < 1 ? NaN : this.serialAt(depth)
    if (all[depth]?.serial !== serial) all[depth] = { serial, match: Match.None, text: '', count: 0, wayCounts: [] }
    return all[depth]
  }

  /** The one value at a path from the element at a depth, or what is wrong with it. */
  private valueAt(path: ValuePath, depth: number): string | { fault: string } {
    const { count, text, wayCounts } = this.foundAt(path, depth - path.up)
    if (count > 1) return { fault: `more than one ${path.source}` }
    const way = wayCounts.findIndex((times) => times > 1)
    if (way > 0) return { fault: `more than one ${path.steps[way - 1].local} on the way to ${path.source}` }
    return text === '' || this.options.nullValues?.includes(text) ? { fault: `no ${path.source}` } : text
  }

  private require(rule: KeyRule, path: ValuePath, depth: number): string {
    const value = this.valueAt(path, depth)
    if (typeof value === 'string') return value
    throw badKey(
      `A record ${rule.element} has ${value.fault}, which ${path === rule.newestBy ? 'says how new it is' : 'is its primary key'}`,
    )
  }

  private endRecord({ inner: { table }, node }: PathState, rule: KeyRule, depth: number): void {
    const { rows } = this.walker
    const key = rule.keys.map((path) => this.require(rule, path, depth))
    const { longestKey = Infinity } = this.options
    if (longestKey < Infinity && Buffer.byteLength(key.join()) > longestKey)
      throw badKey(
        `A record ${rule.element} has a key of over ${withCommas(longestKey)} bytes, which the database cannot index`,
      )
    // Before the tables are known, an element with nothing but its key may yet prove to be a pointer.
    const mayBePointer = !rows && depth > 2 && this.walker.wordOfOpen(depth, OpenElement.Children) <= key.length
    if (!mayBePointer && (node.isNested || node.sameAs || this.innerKeys[depth]))
      this.checkNesting(rule, key.join(', '), depth)
    const { newestBy } = rule
    const hasVersion =
      newestBy && !(mayBePointer && this.foundAt(newestBy, depth - newestBy.up).count === 0 && this.liesInFields(depth))
    const version = hasVersion && this.versionOf(rule, this.require(rule, newestBy, depth))
    if (!rows || !table) return
    if (version) rows.putCell(table.cellOf(columnFor(table.table, 'version')), Buffer.from(version))
    rule.keys.forEach(
      ({ up }, index) =>
        up > 0 && rows.putCell(table.cellOf(ancestorKeyOf(table.table, index)), Buffer.from(key[index])),
    )
  }

  /** Whether an element around one has attributes, or is a record itself. */
  private liesInFields(depth: number): boolean {
    const { states } = this.walker
    const hasFields = ({ inner: { node } }: PathState): boolean => node.children.size > 1
    return Array.from({ length: depth - 2 }, (_, index) => states.atDepth(index + 2)).some(hasFields)
  }

  /** The inner one would replace the outer one, and with it itself. */
  private checkNesting(rule: KeyRule, key: string, depth: number): void {
    const keysAt = (at: number): Set<string> => {
      if (this.innerKeys[at]?.serial !== this.serialAt(at))
        this.innerKeys[at] = { serial: this.serialAt(at), keys: new Set() }
      return this.innerKeys[at].keys
    }
    if (keysAt(depth).has(key))
      throw badKey(`The record ${rule.element} with the key ${truncate(key)} lies within itself`)
    let outer = depth - 1
    while (outer > 0 && this.keyed.get(this.walker.states.atDepth(outer)) !== rule) outer--
    if (outer > 0) for (const one of [key, ...keysAt(depth)]) keysAt(outer).add(one)
  }

  private versionOf(rule: KeyRule, text: string): string {
    const path = rule.newestBy as ValuePath
    const steps = [...rule.path.steps, ...path.steps].map(({ local = '', isAttribute }) => ({
      ...TOP_STEP,
      name: local,
      isAttribute,
    }))
    const type = this.paths.get(path)?.type ?? this.options.declaredTypes?.typeOf(steps)
    try {
      return versionText(text, path.source, type, this.options)
    } catch (error) {
      if (!(error instanceof ValueParseError)) throw error
      const hint =
        'Declare its type with --types (types): a number, a date with its pattern, or a string if letter by letter is right.'
      throw badKey(
        `In a record ${rule.element}, ${path.source} is "${truncate(text)}", which is neither a number nor a date`,
        hint,
      )
    }
  }

  /** A record that `select` no longer takes must not stay as it was. */
  private leaveSelection(rule: KeyRule, depth: number): void {
    const key = rule.keys.map((path) => this.valueAt(path, depth))
    const version = rule.newestBy && this.valueAt(rule.newestBy, depth)
    if (key.every((value) => typeof value === 'string')) this.noteDeletion(rule, key, version)
  }

  private noteDeletion(rule: KeyRule, key: string[], version: unknown): void {
    const text = typeof version === 'string' && !isBlank(version) ? this.versionOf(rule, trimSpace(version)) : undefined
    this.onDeletion?.({ rule, key: key.map(trimSpace), version: text })
  }

  private watchDeletion(rule: KeyRule, { path, keys }: DeletionRule): DeletionWatcher {
    const { namespaces, trim } = this.options
    const sources = [...keys, ...(rule.newestBy ? [rule.newestBy.source] : [])]
    const climbing = sources.map((source) =>
      source.startsWith('..') ? parseValuePath(source, 'hardDelete', namespaces) : undefined,
    )
    for (const value of climbing) if (value) this.paths.set(value, { rule, found: [] })
    const columns = sources.map((name, index) => ({
      name,
      paths: parseField(climbing[index] ? '.' : name, 'hardDelete', namespaces),
    }))
    const plan = new ColumnPlan(columns, new ValueShaper({ namespaces, trim }, []))
    const read = (tape: Tape, token: number, scope: Scope): void => {
      if (tape.close(token) <= token)
        throw new XmlError('RECORD_TOO_LARGE', `An element at ${path} is too large for a deletion`)
      const own: Field[] = sources.map(() => null)
      plan.fill({ tape, token, scope, parent: undefined, origin: undefined }, own)
      const fields = climbing.map((value, index): unknown =>
        value ? this.valueAt(value, this.walker.depth + 1) : own[index],
      )
      // If the key is one value, the element may list several.
      const named =
        keys.length === 1 ? [fields[0]].flat(Infinity).map((value) => [value]) : [fields.slice(0, keys.length)]
      const lacking = named
        .map((key) => key.findIndex((value) => typeof value !== 'string' || isBlank(value)))
        .find((at) => at >= 0)
      if (lacking !== undefined)
        throw badKey(`A deletion of ${rule.element} has not exactly one ${keys[lacking]}, which is its key`)
      for (const key of named) this.noteDeletion(rule, key as string[], fields[keys.length])
    }
    return { path, read }
  }
}
