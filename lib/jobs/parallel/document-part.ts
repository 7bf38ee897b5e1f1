import type { Settings } from '../pipeline/convert-options.js'
import { Converter, type KnownKeys } from '../pipeline/converter.js'
import type { ElementTransforms } from '../pipeline/element-transforms.js'
import { DocumentReader } from '../pipeline/read-source.js'
import { Run } from '../pipeline/run.js'
import { forwardingOptions, type RangeEvent, type RangeOutcome } from './range.js'

/** Converts some whole documents of a job, apart from the others. Threads and shards both work in these. */
export class DocumentPart {
  readonly run: Run
  readonly converter: Converter
  readonly reader: DocumentReader

  constructor(
    settings: Settings,
    transforms: ElementTransforms,
    onEvent: (event: RangeEvent) => void,
    known?: KnownKeys,
  ) {
    const { onFileError, include, tempDir, signal } = settings
    this.run = new Run([], { ...forwardingOptions(settings, onEvent), onFileError, include, tempDir, signal })
    this.converter = new Converter(settings, transforms, this.run.reporter, known)
    this.reader = new DocumentReader(this.run, settings, this.converter)
  }

  /** What it found. `end` counts files or members, and its places need no correction. */
  conclude(end: number): RangeOutcome {
    const { run, converter } = this
    return {
      ...{ end, endContext: '', endLine: 1, endColumn: 1, elements: 0 },
      records: converter.count,
      passedOver: [...run.passedOver],
      leftOut: run.leftOut.entries,
      duplicates: run.reporter.duplicates,
      misses: converter.unmatchedPaths,
      documents: { ...run.documents, bytesRead: run.bytesRead, selected: run.selected },
      prefixes: converter.prefixes,
    }
  }
}
