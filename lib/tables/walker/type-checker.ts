import { EventHead, EventKind } from '../../parser/index.js'
import { EVENT_WORDS, kindOf, startOf, type EventBatch } from '../../records/events/event-buffer.js'
import type { PathNode, PathTree } from '../../records/events/path-tree.js'
import type { TypePolicy } from '../schema/column-types.js'
import { badValue, CellConverter, Fit, isFromXsd } from '../../types/conversion.js'
import type { DeclaredTypes } from '../../types/declared-types.js'
import { pathOf, showPath } from '../../paths/element-path.js'
import type { ColumnType, Storage } from '../../types/types.js'

/** Refuses a record before anything is learned from it, so that it can be skipped. */
export interface RecordCheck {
  check(events: EventBatch, from: number, to: number): void
  /** Called before each document. */
  restart?(): void
  /** Whether the next events matter to an element that is still open, so that it has to see them itself. */
  readonly isInRecord?: boolean
  /** The paths of the elements that should be records, so that each can be skipped by itself. */
  readonly wholeElements?: readonly string[]
}

/** The options of a `TypeChecker`. */
export interface TypeCheckOptions extends TypePolicy {
  declaredTypes?: DeclaredTypes
}

/** Throws `BAD_VALUE` for a value that the `types` option refuses, or in a schema that evolves a type that was declared before. */
export class TypeChecker implements RecordCheck {
  /** By the id of each path. */
  private readonly types: (ColumnType | undefined)[] = []
  private readonly converter: CellConverter

  constructor(
    private readonly tree: PathTree,
    private readonly options: TypeCheckOptions,
  ) {
    this.converter = new CellConverter(options.storage as Storage, options)
  }

  check({ words, bytes }: EventBatch, from: number, to: number): void {
    const { types, tree, converter } = this
    while (types.length < tree.nodes.length) types.push(this.typeAt(tree.nodes[types.length]))
    for (let at = from; at < to; at += EVENT_WORDS) {
      const kind = kindOf(words[at])
      if (kind !== EventKind.Attribute && kind !== EventKind.Close) continue
      const id = words[at] >>> EventHead.IdShift
      const type = types[id]
      const [start, end] = [startOf(words, at), words[at + 1]]
      if (type && type.type !== 'text' && converter.convert(type, bytes, start, end) === Fit.None)
        throw badValue(showPath(pathOf(tree.nodes[id])), bytes.toString('utf8', start, end), converter.refusal)
    }
  }

  private typeAt(node: PathNode): ColumnType | undefined {
    const { declaredTypes, evolves } = this.options
    const declared = declaredTypes?.typeOf(pathOf(node))
    const { column, mismatchColumn, isDroppedColumn } = node.known ?? {}
    const isFixed = evolves && column?.isCast && !isFromXsd(column) && !mismatchColumn && !isDroppedColumn
    return isFixed ? column : declared
  }
}
