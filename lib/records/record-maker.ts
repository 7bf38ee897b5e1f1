import { waitFor, type Pause } from '../core/pause.js'
import type { Reporter } from '../core/reporter.js'
import { NOTHING, type Outputs, type StageLogic } from '../core/stage-logic.js'
import { handleElement, rejectElement } from '../elements/element-stage.js'
import type { XmlElement } from '../elements/element.js'
import { whereIs, type ElementView } from '../splitter/element-view.js'
import { RecordMapper } from './mapper.js'
import type { AnyRecord, RecordOptions } from './record.js'
import { reportUnmatched } from './unmatched-paths.js'
import { validateRecords, type ValidateOptions } from './validation.js'

/** The logic of `elementToRecord`. */
export class RecordMaker implements StageLogic<XmlElement, AnyRecord> {
  readonly mapper: RecordMapper

  constructor(
    readonly options: RecordOptions & ValidateOptions,
    readonly reporter: Reporter,
  ) {
    this.mapper = new RecordMapper(options, { reporter })
  }

  write(element: XmlElement): Outputs<AnyRecord> {
    return handleElement('elementToRecord', element, this.reporter, (view) => this.recordsOf(view))
  }

  end(): Outputs<AnyRecord> {
    const { mapper } = this
    if (mapper.sample.paths.length > 0) reportUnmatched(mapper.unmatchedPaths, this.reporter)
    return NOTHING
  }

  close(): void {
    this.mapper.close()
  }

  private recordsOf(view: ElementView): Outputs<AnyRecord> {
    const { validate } = this.options
    const records = this.mapper.map(view)
    const checked = validate ? validateRecords(validate, records, () => whereIs(view)) : records
    return checked instanceof Promise ? this.whenChecked(checked, view) : checked
  }

  private *whenChecked(checking: Promise<AnyRecord[]>, view: ElementView): Generator<AnyRecord | Pause> {
    let records: AnyRecord[] = []
    try {
      records = yield* waitFor(checking)
    } catch (error) {
      rejectElement(error, view, this.reporter)
    }
    yield* records
  }
}
