// What an XSD says of the fields of records.
import { problemAt } from '../../core/errors.js'
import { getOwn } from '../../core/objects.js'
import type { Reporter } from '../../core/reporter.js'
import { reportUnusedXsd } from '../../elements/xsd-files.js'
import { ValueKind } from '../../parser/index.js'
import { CellConverter } from '../../types/conversion.js'
import { declaredType } from '../../types/declared-types.js'
import type { ColumnType } from '../../types/types.js'
import { emptyStats, type ValueStats } from '../../types/value-stats.js'
import type { Declaration } from '../../types/xsd/declaration.js'
import { commonType } from '../../types/xsd/simple-types.js'
import type { Xsd } from '../../types/xsd/xsd.js'
import { localPart } from '../../text/names.js'
import { listColumns } from '../columns.js'
import { addLevel, type FieldShape, type RecordShape } from './record-shape.js'
import { HEADER_WORDS, LEVELS_PER_STEP, type SpooledRecords } from './spooled-records.js'

/** What is declared for one field. */
interface DeclaredField {
  type: ColumnType | undefined
  /** The steps of its path that may repeat, counted from 1. */
  repeatedSteps: number[]
}

/** A path of names, without predicates or axes. */
const PLAIN_PATH = /^(?:[^/@[\]()|*#]+\/)*(?:@?[^/@[\]()|*#]+|#text)$/

/** The declaration of each step of a path, from the record's own on. Undefined unless all have one. */
function follow(record: Declaration, path: string): Declaration[] | undefined {
  const chain = [record]
  for (const label of path.split('/').filter((one) => one !== '#text' && one !== '.')) {
    const isAttribute = label.startsWith('@')
    const step = { name: localPart(label.slice(Number(isAttribute))), prefix: '', namespace: '', isAttribute }
    const child = chain[chain.length - 1].child(step)
    if (!child.isDeclared) return undefined
    chain.push(child)
  }
  return chain
}

/**
 * Finds the declarations for the paths of fields. A record does not say where it lay, so it is taken for those elements with
 * its name, if that is known, that have the most of its fields. The XSD must ignore namespaces.
 */
function declareFields(xsd: Xsd, recordName: string | undefined, paths: readonly string[]): Map<string, DeclaredField> {
  const plain = [...new Set(paths)].filter((path) => PLAIN_PATH.test(path))
  let best: Declaration[] = []
  let most = 1
  for (const record of xsd.elementsNamed(recordName)) {
    const count = plain.filter((path) => follow(record, path)).length
    if (count > most) {
      best = []
      most = count
    }
    if (count === most) best.push(record)
  }
  xsd.hasMatched = best.length > 0
  const declare = (path: string): DeclaredField => {
    const chains = best.flatMap((record) => [follow(record, path)].filter((chain) => chain !== undefined))
    const steps = chains.flatMap((chain) => chain.flatMap(({ repeats }, step) => (repeats ? step : [])))
    return { type: commonType(chains.map((chain) => chain[chain.length - 1].type)), repeatedSteps: [...new Set(steps)] }
  }
  return new Map(plain.map((path) => [path, declare(path)]))
}

/** Makes a list of a field for each step of its path that may repeat, unless `explode` has taken that step apart. */
function addLists(shape: RecordShape, field: FieldShape, path: string, steps: readonly number[]): void {
  const { explode = [], nested } = shape.options
  const labels = path.split('/')
  const isExploded = (step: number): boolean =>
    [explode].flat().some((one) => `${one}/`.startsWith(`${labels.slice(0, step).join('/')}/`))
  for (const step of steps.filter((one) => !isExploded(one))) {
    if (!nested) addLevel(field, step * LEVELS_PER_STEP)
    else if (step === labels.length && field.key !== '#text' && field.levels.length === 0) addLevel(field, 1)
  }
}

/** Calls `visit` for each text in a value, with its field. */
function visitTexts(
  shape: RecordShape,
  records: SpooledRecords,
  at: number,
  field: FieldShape | undefined,
  visit: (at: number, field: FieldShape) => void,
): void {
  const kind = records.kind(at)
  if (kind === ValueKind.Null) return
  if (kind !== ValueKind.Object && kind !== ValueKind.List)
    return visit(at, field?.members?.get('#text') ?? (field as FieldShape))
  const first = kind === ValueKind.List ? records.firstEntry(at, records.level(at)) : at + HEADER_WORDS
  for (let inner = first, end = records.next(at); inner < end; inner = records.next(inner))
    visitTexts(shape, records, inner, kind === ValueKind.List ? field : shape.all[records.fieldId(inner)], visit)
}

/** Gives fields their declared types. One that has a value that does not fit keeps its inferred type. */
function applyTypes(
  shape: RecordShape,
  types: Map<FieldShape, ColumnType>,
  batches: Iterable<SpooledRecords>,
  reporter: Reporter,
): void {
  const converter = new CellConverter(shape.storage, shape.options)
  const stats = new Map([...types.keys()].map((field) => [field, emptyStats()]))
  for (const records of batches) {
    const check = (at: number, field: FieldShape): void => {
      const type = types.get(field)
      if (!type || type.type === 'text') return
      const fits = converter.tally(
        stats.get(field) as ValueStats,
        type,
        records.bytes,
        records.start(at),
        records.end(at),
      )
      const isTooLong = type.type === 'integer' && converter.cell.exceedsDouble && !shape.storage.hasInt64
      if (fits && !isTooLong) return
      types.delete(field)
      const message = `A value of ${field.path} does not fit its declared type ${type.declared}, so the field has the type of its values`
      reporter.report(problemAt('MAPPING_DRIFT', message))
    }
    for (let at = 0; at < records.words.length; at = records.next(at)) visitTexts(shape, records, at, undefined, check)
  }
  for (const [field, type] of types) field.settleAs(declaredType(type, stats.get(field) as ValueStats, shape.options))
}

/** Changes a shape that is settled to what an XSD declares. */
export function applyXsd(
  shape: RecordShape,
  xsd: Xsd,
  recordName: string | undefined,
  batches: Iterable<SpooledRecords>,
  reporter: Reporter,
): void {
  const { columns = [], types = {}, repeated = 'array' } = shape.options
  const named = new Map(listColumns(columns).map(({ name, path }) => [name, path.trim()]))
  const pathOf = (field: FieldShape): string => named.get(field.path) ?? field.path
  const declared = declareFields(xsd, recordName, shape.all.map(pathOf))
  const applicable = new Map<FieldShape, ColumnType>()
  for (const field of shape.all.filter((one) => !one.declared)) {
    const { type, repeatedSteps = [] } = declared.get(pathOf(field)) ?? {}
    if (repeated === 'array') addLists(shape, field, pathOf(field), repeatedSteps)
    const isJoined = repeated === 'join' && repeatedSteps.length > 0
    const isTyped =
      getOwn(types, field.path) !== undefined || (field.hasText && (field.isAllNumbers || field.isAllBytes))
    if (type && !isJoined && !isTyped && !field.members) applicable.set(field, type)
  }
  applyTypes(shape, applicable, batches, reporter)
  if (shape.all.length > 0) reportUnusedXsd(xsd, reporter)
}
