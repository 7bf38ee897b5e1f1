// Named columns as the kernel follows them: a numbered node for each step.

import { getOrMake } from '../../core/objects.js'
import { Size } from '../../parser/memory-layout.js'
import { isSelective } from '../../paths/step-matching.js'
import { FieldPath, NameTest } from '../../paths/syntax.js'
import type { Column, ColumnPlan } from '../shaping/column-plan.js'
import { keyBelow } from '../shaping/record-paths.js'
import { NestedColumn } from '../shaping/nested-columns.js'

/** The nodes by their numbers, and the node of each column. */
export interface ColumnTree {
  nodes: { parent: number; barePath: string; below: { test: NameTest; isAttribute: boolean; node: number }[] }[]
  columnNodes: number[]
  /** The node of each column that declares its shape, at any depth. */
  nestedNodes: Map<NestedColumn, number>
  /** Whether two columns take the same value. */
  sharesNodes: boolean
}

/** The number of the record's own node. */
export const RECORD_NODE = 1

/** Each of many small documents has a kernel of its own, and would otherwise build the tree again. */
const trees = new WeakMap<ColumnPlan, ColumnTree>()

/** Whether the kernel can follow a path. */
export function isSimple({ up, steps, take }: FieldPath, isNested = false): boolean {
  const isPlain = (test: NameTest): boolean => test.local !== undefined && test.uri === undefined
  const isDeclaration = typeof take === 'object' && (take.prefix ?? take.local) === 'xmlns'
  const isText = isNested ? take === 'text' || take === 'ownText' : take === (steps.length > 0 ? 'text' : 'ownText')
  const fits = typeof take === 'object' ? isPlain(take) && !isDeclaration : isText
  return up === 0 && fits && steps.every((step) => isPlain(step.name) && !isSelective(step))
}

/** Whether the kernel can follow the paths of some columns. */
export function areSimple(columns: readonly Column[]): boolean {
  const all = columns.flatMap(({ paths, nested }) =>
    (nested?.all ?? [{ paths }]).map((one) => ({ paths: one.paths, nested })),
  )
  return (
    all.reduce((sum, { paths }) => sum + paths[0].steps.length + 1, 0) < Size.MaxNodes / 2 &&
    all.every(({ paths, nested }) => paths.length === 1 && isSimple(paths[0], nested !== undefined))
  )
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
    const nested = plan.nested.flatMap(({ all }) => all)
    const nestedNodes = new Map(nested.map((column) => [column, nodeFor(nodes, column.wholePaths[0])]))
    const valueNodes = [
      ...columnNodes.filter((_, index) => !plan.columns[index].nested),
      ...nested.flatMap((column) => (column.members ? [] : (nestedNodes.get(column) as number))),
    ]
    return { nodes, columnNodes, nestedNodes, sharesNodes: new Set(valueNodes).size < valueNodes.length }
  })
}
