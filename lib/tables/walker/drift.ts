import { problemAt, XmlError, type ErrorLocation } from '../../core/errors.js'
import type { Reporter } from '../../core/reporter.js'
import type { PathNode } from '../../records/events/path-tree.js'
import { isFromXsd } from '../../types/conversion.js'
import { needsColumn } from '../schema/layout.js'
import { chainOf, isFormatting, pathOf, showPath } from '../../paths/element-path.js'
import { isOnlyDropped } from '../schema/schema-tree.js'
import type { FactGatherer, GatheredPath } from './fact-gatherer.js'

/** Notices, record by record, where a document departs from a stored schema or from its XSD. */
export class DriftDetector {
  private hasNewFacts = false
  private readonly changed = new Set<GatheredPath>()
  private readonly reported = new Set<PathNode>()

  constructor(
    private readonly gatherer: FactGatherer,
    /** With `'declarations'`, only a value that breaks a type of an XSD is drift. */
    private readonly against: 'schema' | 'declarations',
    private readonly onDrift: 'extend' | 'fail',
    private readonly reporter: Reporter,
  ) {
    gatherer.changed = this.changed
  }

  /** Whether the stored schema has a place for all events so far, and for the elements that are still open. */
  isCovered(openNodes: readonly PathNode[]): boolean {
    const isSettled = ({ known }: PathNode): boolean => known !== undefined && !isOnlyDropped(known)
    const { undecided } = this.gatherer
    return !this.hasNewFacts && openNodes.every(isSettled) && undecided.every(({ node }) => node.known)
  }

  /** Reports the drift in the events since the last call, or throws it. */
  check(locate: () => ErrorLocation): void {
    if (this.changed.size === 0) return
    for (const path of [...this.changed].sort((left, right) => left.index - right.index)) {
      const message = this.describe(path)
      if (message === undefined) continue
      this.hasNewFacts = true
      const { node } = path
      if (chainOf(node).some((one) => this.reported.has(one) && (one === node || one.step.isOverflow))) continue
      this.reported.add(node)
      if (this.onDrift === 'fail') throw new XmlError('MAPPING_DRIFT', message, locate())
      this.reporter.report(problemAt('MAPPING_DRIFT', message, locate()))
    }
    this.changed.clear()
  }

  private describe({ node, facts }: GatheredPath): string | undefined {
    const { known, step } = node
    const path = showPath(pathOf(node))
    const isDeclared = isFromXsd(known?.column ?? facts.declared ?? { type: 'text' })
    if (facts.hasMismatch && !known?.mismatchColumn && (isDeclared || this.against === 'schema')) {
      const type = known?.column
        ? `the mapping's type ${known.column.type}`
        : `its declared type ${facts.declared?.declared}`
      return `A value of ${path} does not fit ${type}`
    }
    if (this.against !== 'schema' || chainOf(node).some((one) => one.known?.isDroppedTable) || known?.link)
      return undefined
    if (known?.column) {
      const { type, isMixed, isOwnText } = known.column
      this.hasNewFacts ||= facts.isMixed && !isMixed && !isOwnText && type === 'text'
      return undefined
    }
    if (!known && this.isInlineMarkup(node)) return undefined
    this.hasNewFacts ||= !known
    if (step.isOverflow && !known) return `${path} repeats, where the mapping has a single one`
    const steps = [...node.children.values()].map((child) => child.step)
    const hasColumn = needsColumn(facts, {
      hasElements: steps.some(({ isAttribute }) => !isAttribute),
      hasAttributes: steps.some(({ isAttribute }) => isAttribute),
      hasTable: known?.table !== undefined,
    })
    return hasColumn || node.sameAs ? `The mapping has no column for ${path}` : undefined
  }

  /** Whether a new path is only formatting in the prose of a stored column. `layOut` has the full rule. */
  private isInlineMarkup(node: PathNode): boolean {
    const parent = node.parent as PathNode
    if (!isFormatting(node.step)) return false
    if (!parent.known) return this.isInlineMarkup(parent)
    const { column } = parent.known
    const { isField, isOnlyChild, isSelected } = (this.gatherer.find(node) as GatheredPath).facts
    if (!column || column.isOwnText || isField || isSelected) return false
    return (
      !isOnlyChild || (column.type === 'text' && (column.isMixed || this.gatherer.find(parent)?.facts.isMixed) === true)
    )
  }
}
