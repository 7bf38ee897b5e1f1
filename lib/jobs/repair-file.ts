import { abortable } from '../core/abortable.js'
import { UsageError } from '../core/errors.js'
import { checkOptions, REPAIR_STAGE_OPTIONS, RUN_OPTIONS } from '../core/options.js'
import { feed } from '../core/steps.js'
import { onlyDocument, type IncludeOptions } from '../io/documents.js'
import { peekChunks, type Source } from '../io/input.js'
import { openOutput, type Destination, type Output } from '../io/output.js'
import { createRepairRewriter, type RepairOptions } from '../repair/rewriters.js'
import { detectRecords, SAMPLE_SIZE } from './pipeline/detect-select.js'
import { Run, type RunOptions, type Summary, type SummaryOptions } from './pipeline/run.js'

/** The options of the `repair` command. */
export interface RepairFileOptions extends RepairOptions, RunOptions, SummaryOptions, IncludeOptions {}

/** The work of the `repair` command. */
export async function repairFile(
  source: Source,
  destination: Destination,
  options: RepairFileOptions,
): Promise<Summary> {
  checkOptions('repair', options, REPAIR_STAGE_OPTIONS, RUN_OPTIONS, 'summary', 'include')

  if (typeof options.maxRejects === 'string')
    throw new UsageError('repair counts no good records, so its maxRejects cannot be a share')
  const run = new Run([source], options, destination, 'xml')
  const opened = onlyDocument(run.findDocuments('xml').documents(), ({ name }) => (run.reporter.file = name))
  let output: Output | undefined
  try {
    output = await openOutput(destination)
    const start = run.reporter.skips && options.select === undefined ? await peekChunks(opened, SAMPLE_SIZE) : undefined
    const { encoding, textOnly, wrappedAt } = options
    run.select = start
      ? (await detectRecords([start.sample], { encoding, textOnly, wrappedAt }, true)).select
      : options.select
    const repairer = createRepairRewriter(
      { ...options, select: run.select },
      run.reporter,
      options.select === undefined,
    )
    for await (const chunks of feed(repairer, start?.rest ?? opened)) {
      for (const chunk of chunks) await abortable(output.write(chunk), options.signal)
    }
    await output.finish()
    return await run.publish([output], {})
  } catch (error) {
    await output?.abandon(error)
    throw run.fail(run.explain(error))
  } finally {
    await opened.return(undefined)
    run.close()
  }
}
