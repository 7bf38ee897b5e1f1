import { problemAt, XmlError, type ErrorLocation } from '../core/errors.js'
import type { Reporter } from '../core/reporter.js'
import type { PathFacts } from '../records/mapping/path-learner.js'
import type { PathNode } from '../records/mapping/path-tree.js'
import type { Mapping } from './mapping.js'
import { isInlineMarkup, needsColumn } from './table-layout.js'

/** Notices where a document departs from a stored mapping. */
export class DriftDetector {
  /** Whether the mapping has to grow. */
  hasDrift = false
  private readonly changed = new Set<PathFacts>()
  private readonly reported = new Set<PathNode>()
  private checkedNodes: number

  constructor(
    private readonly mapping: Mapping,
    private readonly onDrift: 'extend' | 'fail',
    private readonly reporter: Reporter,
  ) {
    this.checkedNodes = mapping.tree.nodes.length
    mapping.learner.onChange = (facts) => void this.changed.add(facts)
  }

  /** Reports the drift in the events since the last call, or throws it. */
  check(locate: () => ErrorLocation): void {
    const { tree, learner } = this.mapping
    while (this.checkedNodes < tree.nodes.length) this.changed.add(learner.factsOf(tree.nodes[this.checkedNodes++]))
    if (this.changed.size === 0) return
    for (const facts of [...this.changed].sort((left, right) => left.node.id - right.node.id)) {
      const message = this.describe(facts)
      if (message === undefined) continue
      this.hasDrift = true
      if (facts.node.chain().some((node) => this.reported.has(node) && (node === facts.node || node.isFurther)))
        continue
      this.reported.add(facts.node)
      if (this.onDrift === 'fail') throw new XmlError('MAPPING_DRIFT', message, locate())
      this.reporter.report(problemAt('MAPPING_DRIFT', message, locate()))
    }
    this.changed.clear()
  }

  /** Whether the mapping may yet give rows to an element, which is open. */
  mayBecomeTable(node: PathNode): boolean {
    return !node.isSingle && !node.isDropped && !this.mapping.tableAt.has(node)
  }

  private describe(facts: PathFacts): string | undefined {
    const { mapping } = this
    const { node } = facts
    const path = mapping.pathOf(node)
    const column = mapping.columnAt.get(node)
    if (node.isDropped || isInlineMarkup(mapping, node)) return undefined
    if (column) {
      const lacksColumn = facts.hasMisfit && !column.isDropped && !mapping.misfitColumnAt.has(node)
      return lacksColumn ? `A value of ${path} does not fit the mapping's type ${column.type}` : undefined
    }
    if (node.isFurther && !mapping.tableAt.has(node)) return `${path} repeats, where the mapping has a single one`
    return node.sameAs || needsColumn(mapping, facts) ? `The mapping has no column for ${path}` : undefined
  }
}
