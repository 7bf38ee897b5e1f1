// Takes the records that a splitter finds to where they go: as rows that the kernel writes, or else as elements to be mapped.
import { Scope, type Scanner } from '../parser/index.js'
import type { Ancestor, ElementView, SiblingOffer, TakenSiblings } from '../splitter/element-view.js'
import { KernelRows, type RowFormat } from './kernel/kernel-rows.js'
import { canWriteRows, canFollowPaths, type RowOptions } from './kernel/kernel-support.js'
import { ObjectReader } from './kernel/object-reader.js'
import { markTypes } from './known-types.js'
import type { RecordMapper } from './mapper.js'
import type { AnyRecord, RecordOptions } from './record.js'

/** An output whose rows the kernel can write. */
export interface RowTarget {
  format: RowFormat
  /** What each row of the next document starts with; null if the kernel must leave that document alone. */
  documentPrefix?(): Buffer | null
  /** For XML: the declarations that a record inherits. */
  inherited?(view: ElementView): string
  /** Takes the rows that the kernel has just written, from a place in its output. */
  addRows(rows: KernelRows, from: number): void
}

type ObjectOptions = RecordOptions & { validate?: unknown; sourceColumn?: unknown }

/** The target for records that go to a script as they are mapped, or undefined if their values have to be looked at first. */
export function objectTarget(
  mapper: RecordMapper,
  options: ObjectOptions,
  add: (record: AnyRecord) => void,
): RowTarget | undefined {
  if (mapper.typeConverter || options.validate || options.sourceColumn) return undefined
  const objects = new ObjectReader()
  return {
    format: { kind: 'json', objects },
    addRows(rows) {
      rows.takeObjects()
      for (let count = rows.rowCount; count > 0; count--) add(markTypes(objects.next(), mapper.types))
    },
  }
}

/** What a driver works for. */
export interface RecordSink {
  /** Absent if it takes records only. */
  rowTarget: RowTarget | undefined
  /** How many more rows the kernel may write. */
  readonly room: number
  /** Absent if elements stay as they are found. It gives the same view for no change. */
  transform: ((found: ElementView) => ElementView) | undefined
  /** Takes an element that the kernel has not written. `view` is `found` after `transform`. */
  addElement(view: ElementView, found: ElementView): void
}

/** The one way from a scanner's records to their output, for `convert`, `readRecords` and a chain. */
export class RecordDriver {
  /** The rows of the current scanner's kernel, if it writes any. */
  rows: KernelRows | undefined
  private readonly target: RowTarget | undefined
  /** The scope whose declarations the rows of XML start with. */
  private scope: Scope | undefined
  /** The parent whose fields, and those of its ancestors, the rows end with. */
  private parent: Ancestor | undefined

  constructor(
    private readonly options: RowOptions,
    private readonly mapper: RecordMapper,
    private readonly sink: RecordSink,
  ) {
    const { rowTarget } = sink
    const written = rowTarget?.format.objects ? { ...options, format: 'jsonl' } : options
    if (canWriteRows(written) && canFollowPaths(mapper)) this.target = rowTarget
  }

  /** Tells the mapper which of its paths the kernel has matched. */
  markMatched(): void {
    this.rows?.plan.markMatched()
  }

  /** Starts on a document. */
  attach(scanner: Scanner): void {
    const { target, mapper } = this
    const prefix = target?.documentPrefix?.()
    this.rows = this.scope = this.parent = undefined
    if (!target || prefix === null) return mapper.useKernelOf(scanner)
    const rows = (this.rows = new KernelRows(scanner, this.options, mapper, target.format))
    if (prefix) rows.setPrefix(prefix)
    scanner.startTags.reportBindings((name, uri) => rows.plan.noteBinding(name, uri))
    if (!target.format.objects) scanner.takeLongStrides()
  }

  /** Takes a record. Returns true if it would now take its siblings at once. */
  element(found: ElementView): boolean {
    const { sink, mapper } = this
    const view = sink.transform?.(found) ?? found
    if (view !== found || !this.write(view)) {
      sink.addElement(view, found)
      return false
    }
    mapper.observe(view)
    return !sink.transform && !mapper.sample.wantsMore && (mapper.prefixes?.isSettled(view.scope) ?? true)
  }

  takeSiblings(offer: SiblingOffer): TakenSiblings {
    const rows = this.rows as KernelRows
    const from = rows.used
    // The row that reaches a limit is left to `element`, after which the scanner is stopped.
    const taken = rows.writeSiblings(offer, this.sink.room - 1)
    this.target?.addRows(rows, from)
    return taken
  }

  /** Returns false if the kernel declines the record. */
  private write(view: ElementView): boolean {
    const { rows, target } = this
    const { ancestorFields, prefixes } = this.mapper
    if (!rows || !target || this.sink.room === 0 || prefixes?.needsRenaming(view)) return false
    if (target.inherited && view.scope !== this.scope) {
      // What a record inherits depends on its own declarations.
      if (view.tape.isDeclaration(view.token) && view.scope !== Scope.top) return false
      this.scope = view.scope
      rows.setPrefix(Buffer.from(target.inherited(view)))
    }
    if (ancestorFields && view.parent !== this.parent) {
      this.parent = view.parent
      rows.setConstants(ancestorFields.of(view.parent))
    }
    const from = rows.used
    if (!rows.write(view.token, this.sink.room)) return false
    target.addRows(rows, from)
    return true
  }
}
