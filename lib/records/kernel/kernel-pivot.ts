// A pivot as the kernel follows it: the record's own children, each with its name in an attribute.
import type { Name } from '../../parser/index.js'
import { Resolved } from '../../parser/memory-layout.js'
import { isSelective } from '../../paths/step-matching.js'
import type { FieldPath, NameTest } from '../../paths/syntax.js'
import type { PivotFields } from '../shaping/pivot-fields.js'
import { isSimple } from './column-tree.js'

const attributeOf = ({ steps, take }: FieldPath): NameTest | undefined =>
  steps.length === 0 && typeof take === 'object' ? take : undefined

const isExactly = (test: NameTest | undefined, name: Name): boolean =>
  test?.local === name.local && (test.prefix ?? '') === name.prefix

/** Tells the kernel what the names in and around pivoted children are. */
export class KernelPivot {
  private constructor(
    readonly fields: PivotFields,
    private readonly child: NameTest,
    private readonly key: NameTest,
    /** Undefined if the value is the child's text. */
    private readonly value: NameTest | undefined,
  ) {}

  /** Undefined if the kernel cannot follow these pivots. */
  static for(fields: PivotFields): KernelPivot | undefined {
    if (fields.pivoters.length !== 1) return undefined
    const [{ pathInRecord, keyPaths, valuePaths }] = fields.pivoters
    const [step] = pathInRecord
    const [key] = keyPaths
    const [value] = valuePaths
    if ([pathInRecord, keyPaths, valuePaths].some(({ length }) => length !== 1)) return undefined
    if (isSelective(step) || step.name.local === undefined || !isSimple(key) || !isSimple(value)) return undefined
    const keyAttribute = attributeOf(key)
    return keyAttribute && value.steps.length === 0 && keyAttribute.local !== attributeOf(value)?.local
      ? new KernelPivot(fields, step.name, keyAttribute, attributeOf(value))
      : undefined
  }

  /** What a child of the record is, or undefined if the pivot has nothing to do with it. */
  resolveChild(name: Name): Resolved | undefined {
    if (name.local !== this.child.local) return undefined
    if (!isExactly(this.child, name)) return Resolved.Decline
    return this.value ? Resolved.PivotedAttribute : Resolved.PivotedText
  }

  resolveAttribute(name: Name): Resolved {
    if (isExactly(this.key, name)) return Resolved.PivotKey
    return isExactly(this.value, name) ? Resolved.PivotValue : Resolved.Decline
  }

  /** The key that TypeScript has given a pivoted name, if it has met the name. */
  keyFor(name: string): string | undefined {
    const { keys, pivoters } = this.fields
    return keys.find(pivoters[0].parentKey, name)
  }
}
