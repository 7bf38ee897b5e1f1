// Named columns as the kernel follows them: a numbered node for each step.

import { getOrMake } from '../../core/objects.js'
import { isSelective } from '../../paths/step-matching.js'
import { FieldPath, NameTest } from '../../paths/syntax.js'
import { ColumnPlan } from '../shaping/column-plan.js'
import { keyBelow } from '../shaping/element-events.js'

/** The nodes by their numbers, and the node of each column. */
export interface ColumnTree {
  nodes: { parent: number; barePath: string; below: { test: NameTest; isAttribute: boolean; node: number }[] }[]
  columnNodes: number[]
  /** Whether two columns have the same path. */
  sharesNodes: boolean
}

/** The number of the record's own node. */
export const RECORD_NODE = 1

/** Each of many small documents has a kernel of its own, and would otherwise build the tree again. */
const trees = new WeakMap<ColumnPlan, ColumnTree>()

/** Whether the kernel can follow a path. */
export function isSimple({ up, steps, take }: FieldPath): boolean {
  const isPlain = (test: NameTest): boolean => test.local !== undefined && test.uri === undefined
  const isDeclaration = typeof take === 'object' && (take.prefix ?? take.local) === 'xmlns'
  const fits =
    typeof take === 'object' ? isPlain(take) && !isDeclaration : take === (steps.length > 0 ? 'text' : 'ownText')
  return up === 0 && fits && steps.every((step) => isPlain(step.name) && !isSelective(step))
}

function nodeFor(nodes: ColumnTree['nodes'], { steps, take }: FieldPath): number {
  let node = RECORD_NODE
  for (const test of [...steps.map(({ name }) => name), ...(typeof take === 'object' ? [take] : [])]) {
    const isAttribute = test === take
    const { below } = nodes[node]
    let next = below.find(
      (step) => step.isAttribute === isAttribute && step.test.local === test.local && step.test.prefix === test.prefix,
    )
    const barePath = keyBelow(nodes[node].barePath, `${isAttribute ? '@' : ''}${test.local}`)
    if (!next) below.push((next = { test, isAttribute, node: nodes.push({ parent: node, barePath, below: [] }) - 1 }))
    node = next.node
  }
  return node
}

/** The tree for columns that each have one simple path. */
export function columnTreeOf(plan: ColumnPlan): ColumnTree {
  return getOrMake(trees, plan, () => {
    const nodes = Array.from({ length: RECORD_NODE + 1 }, () => ({ parent: 0, barePath: '', below: [] }))
    const columnNodes = plan.columns.map(({ paths }) => nodeFor(nodes, paths[0]))
    return { nodes, columnNodes, sharesNodes: new Set(columnNodes).size < columnNodes.length }
  })
}
