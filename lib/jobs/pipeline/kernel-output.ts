import { canTake } from '../../core/options.js'
import { CellMaker } from '../../formats/csv/cell-maker.js'
import { XmlWriter } from '../../formats/xml/xml-writer.js'
import { Scanner, Scope } from '../../parser/index.js'
import { KernelRows, RowFormat } from '../../records/kernel/kernel-rows.js'
import { suitsKernel } from '../../records/kernel/row-plan.js'
import { RecordMapper } from '../../records/mapper.js'
import { RecordSpool } from '../../records/inference/record-spool.js'
import { Ancestor, ElementView } from '../../split/element-view.js'
import { Settings } from './convert-options.js'
import { RecordExtractor } from './record-extractor.js'

/** Where a job's rows go. */
export interface RowTargets {
  cells?: CellMaker
  writer?: XmlWriter
  spool?: RecordSpool
}

/** Has the kernel of each of a job's scanners write rows in the job's format. */
export class KernelOutput {
  /** The rows of the current scanner. */
  rows: KernelRows | undefined
  /** The scope whose declarations the rows of XML have as their prefix. */
  private scope: Scope | undefined
  /** The parent whose fields, and those of its ancestors, the rows end with. */
  private parent: Ancestor | undefined

  private constructor(
    private readonly settings: Settings,
    private readonly mapper: RecordMapper,
    private readonly targets: RowTargets,
    private readonly format: RowFormat,
  ) {}

  /** Undefined if the kernel cannot do this job. */
  static for(
    settings: Settings,
    { mapper, sourceKey }: RecordExtractor,
    targets: RowTargets,
  ): KernelOutput | undefined {
    const { cells, writer, spool } = targets
    if (!mapper || !canTake('kernelRows', settings) || !suitsKernel(mapper) || sourceKey === '#text') return undefined
    let format: RowFormat | undefined = { kind: writer ? 'xml' : 'json' }
    if (spool)
      format = { kind: 'spooled', columns: spool.shape.all, findColumn: (key) => spool.shape.fields.get(key)?.id ?? -1 }
    else if (cells) format = cells.kernelFormat()
    return format && new KernelOutput(settings, mapper, targets, { ...format, sourceKey })
  }

  /** Starts on a document. */
  attach(scanner: Scanner, source: string | undefined): void {
    const { sourceKey } = this.format
    const prefix = sourceKey === undefined ? undefined : this.encodeSource(sourceKey, source ?? null)
    if (prefix === null) return
    const rows = (this.rows = new KernelRows(scanner, this.settings, this.mapper, this.format))
    if (prefix) rows.setPrefix(prefix)
    this.scope = this.parent = undefined
    scanner.startTags.onBinding = (name, uri) => rows.plan.noteBinding(name, uri)
    scanner.takeLongStrides()
  }

  /** Writes the rows for a record, if they are at most `most`. Returns false if the host has to. */
  write(view: ElementView, most: number): boolean {
    const { writer } = this.targets
    if (writer && this.rows && view.scope !== this.scope) {
      // What a record inherits depends on its own declarations.
      if (view.tape.isDeclaration(view.token) && view.scope !== Scope.top) return false
      this.scope = view.scope
      this.rows.setPrefix(Buffer.from(writer.inherited(view)))
    }
    const { ancestorFields } = this.mapper
    if (ancestorFields && view.parent !== this.parent) {
      this.parent = view.parent
      this.rows?.setConstants(ancestorFields.of(view.parent))
    }
    return this.rows?.write(view.token, most) ?? false
  }

  /** The start of each row, or null if the source's cell needs a guard, which is reported each time. */
  private encodeSource(key: string, source: string | null): Buffer | null {
    const { cells, spool } = this.targets
    if (spool) return spool.encodeMember(key, source)
    if (!cells) return Buffer.from(`${JSON.stringify(key)}:${JSON.stringify(source)},`)
    const { dialect } = cells
    return source !== null && dialect.needsGuard(source)
      ? null
      : dialect.encode([[source]]).subarray(0, -dialect.lineEnd.length)
  }
}
