// Answers the kernel's questions about names: the state for a new one, and for each element that a rule has to look at.
import { getOrMake } from '../../core/objects.js'
import { Kind, nextToken, XSI_NAMESPACE } from '../../parser/index.js'
import { PIVOT_NAMESPACE, type Step } from '../../paths/element-path.js'
import { findAttribute, matchesAnyPrefix, type Positions } from '../../paths/step-matching.js'
import type { NameTest } from '../../paths/syntax.js'
import { Pivoter } from '../../records/shaping/pivot.js'
import { DocumentPaths } from './document-paths.js'
import { ElementRules, isExclusion, type ElementRule, type RuleProgress, type TapeElement } from './element-rules.js'
import { Known, NAME_KIND_BITS, NameKind, OpenElement, State, StateFlag, Walker } from './kernel-layout.js'
import { PathStates, type Context, type PathState } from './path-states.js'
import { WalkerKernel, WORD } from './walker-kernel.js'

/** A name whose occurrences the host looks at one by one. */
interface ChosenName {
  outer: Context
  step: Step
  /** Its states, by the key of the rules' progress. */
  variants: Map<string, PathState>
}

/** The attributes of a pair, before its name is known or after. */
interface PairContext {
  rule: ElementRule
  name?: string
}

const pivotStep = (name: string): Step => ({ name, prefix: '', namespace: PIVOT_NAMESPACE, isAttribute: false })

/** Makes and chooses states. */
export class NameResolver {
  /** By their id. */
  private readonly namespaces = ['', PIVOT_NAMESPACE]
  private readonly chosen = new Map<number, ChosenName>()
  private readonly pairs = new Map<number, PairContext>()
  private readonly fields = new Map<Context, Map<string, number>>()
  /** For each depth: the positions among the children of the element with a serial number. */
  private readonly positions: { serial: number; positions: Positions }[] = []
  private readonly hidden: number

  constructor(
    private readonly kernel: WalkerKernel,
    private readonly paths: DocumentPaths,
    private readonly states: PathStates,
    private readonly rules: ElementRules,
  ) {
    this.hidden = states.allocate(StateFlag.Hidden)
  }

  makeState(contextId: number, namespace: number, nameAddress: number, length: number, token: number): number {
    const { kernel, states } = this
    const name = Buffer.from(kernel.bytes.subarray(nameAddress, nameAddress + length))
    const uri = this.namespaces[namespace >> NAME_KIND_BITS]
    const outer = states.contexts[contextId]
    let address: number
    let stem: Step | undefined
    if (contextId === Known.Namespaces) {
      address = states.allocate(0, length)
      kernel.setWord(address, State.Inner, this.namespaces.push(name.toString()) - 1)
    } else if (this.pairs.has(contextId)) address = this.pairAttribute(contextId, name.toString(), length)
    else if (uri === PIVOT_NAMESPACE) address = this.pairField(outer, name.toString(), token, length)
    else {
      const isAttribute = (namespace & NameKind.Attribute) !== 0
      const step = this.paths.stepFor(kernel.tape.name(kernel.tokenOf(token)), uri, isAttribute)
      stem = this.paths.listOf(outer.node, step)
      address = isAttribute
        ? this.attribute(outer, step, uri, length)
        : this.element(outer, stem ?? step, token, length)
    }
    kernel.setWord(address, State.Context, contextId)
    kernel.setWord(address, State.Namespace, namespace | (stem ? NameKind.Numbered : 0))
    kernel.setWord(address, State.NameLength, stem ? Buffer.byteLength(stem.name) : length)
    kernel.bytes.set(name, address + State.Count * WORD)
    return address
  }

  chooseState(address: number, token: number): number {
    const name = this.chosen.get(address) as ChosenName
    const { outer, step } = name
    if (step.isAttribute) return this.dropsAttribute(outer, token) ? this.hidden : this.variantOf(name, outer.rules)
    const element = this.elementAt(token)
    const progress = this.rules.match(outer.rules, element)
    const deletions = progress.matched.flatMap(({ deletion }) => deletion ?? [])
    for (const deletion of deletions) deletion.read(element.tape, element.token, element.scope)
    if (deletions.length > 0) return this.hidden
    for (const rule of progress.matched) {
      const state = rule.pivoter ? this.pivot(rule.pivoter, outer, token) : rule.attribute ? undefined : this.hidden
      if (state === undefined) continue
      this.rules.noteUse(rule)
      return state
    }
    return this.variantOf(name, progress)
  }

  private attribute(outer: Context, step: Step, uri: string, length: number): number {
    if (uri === XSI_NAMESPACE && step.name === 'nil') return this.states.allocate(StateFlag.Nil, length)
    const dropping = outer.rules.matched.filter(
      ({ attribute }) => attribute && (attribute.local ?? step.name) === step.name,
    )
    if (dropping.length === 0) return this.addState(outer, step, outer.rules, length)
    // Which attribute a rule means may depend on its prefix, and on the others.
    const certain = dropping.find(({ attribute }) => uri === '' && matchesAnyPrefix(attribute as NameTest))
    if (certain) this.rules.noteUse(certain)
    return certain ? this.states.allocate(StateFlag.Hidden, length) : this.addChosen(outer, step, length)
  }

  private element(outer: Context, step: Step, token: number, length: number): number {
    const { rules, states, kernel } = this
    if (rules.variesFor(outer.rules, step)) return this.addChosen(outer, step, length)
    const progress = rules.match(outer.rules, this.elementAt(token))
    const rule = progress.matched.find(({ attribute }) => !attribute)
    if (!rule) return this.addState(outer, step, progress, length)
    if (isExclusion(rule)) {
      rules.noteUse(rule)
      return states.allocate(StateFlag.Hidden, length)
    }
    const address = this.addChosen(outer, step, length)
    const pair = rule.pivoter?.simplePair
    if (pair) {
      states.addFlags(address, StateFlag.Pair | (pair.value === undefined ? StateFlag.PairOfText : 0))
      kernel.setWord(address, State.Inner, this.addPairContext(outer, { rule }))
    }
    return address
  }

  private addState(outer: Context, step: Step, progress: RuleProgress, length = 0): number {
    return this.states.add(outer, this.paths.child(outer.node, step), progress, length).address
  }

  private addChosen(outer: Context, step: Step, length: number): number {
    const address = this.states.allocate(StateFlag.Chosen, length)
    this.chosen.set(address, { outer, step, variants: new Map() })
    return address
  }

  private variantOf({ outer, step, variants }: ChosenName, progress: RuleProgress): number {
    return getOrMake(variants, progress.key, () => this.states.at(this.addState(outer, step, progress))).address
  }

  private elementAt(token: number): TapeElement {
    const { kernel } = this
    const serial = kernel.word(kernel.words[Walker.Frame], OpenElement.Serial)
    if (this.positions[kernel.depth]?.serial !== serial) this.positions[kernel.depth] = { serial, positions: new Map() }
    const { tape, limit, scope } = kernel
    return { tape, token: kernel.tokenOf(token), limit, scope, positions: this.positions[kernel.depth].positions }
  }

  private dropsAttribute({ rules }: Context, address: number): boolean {
    const { tape, token, limit, scope } = this.elementAt(address)
    let open = token
    while (tape.kind(open) !== Kind.Open) open = nextToken(open, -1)
    const rule = rules.matched.find(
      ({ attribute }) => attribute && findAttribute(tape, open, attribute, scope, limit) === token,
    )
    if (rule) this.rules.noteUse(rule)
    return rule !== undefined
  }

  /** Adds a field for each value of a pair. Gives the state for the pair itself, or undefined if it has no name or is not whole. */
  private pivot(pivoter: Pivoter, outer: Context, address: number): number | undefined {
    const { kernel } = this
    const { tape, token, limit, scope } = this.elementAt(address)
    const fields = tape.close(token) > token && tape.close(token) < limit ? pivoter.fieldsOf(tape, token, scope) : []
    if (fields.length === 0) return undefined
    if (this.excludesField(outer, fields[0][0], address)) return this.hidden
    const known = getOrMake(this.fields, outer, () => new Map<string, number>())
    for (const [name, field] of fields) {
      const state = getOrMake(known, name, () => this.addState(outer, pivotStep(name), this.rules.top))
      for (const value of ([field] as unknown[]).flat(Infinity) as (string | null)[]) {
        const bytes = Buffer.from(value ?? '')
        kernel.exports.addField(state, kernel.load(bytes), value === null ? -1 : bytes.length, address)
      }
    }
    return 0
  }

  private excludesField({ rules }: Context, key: string, token: number): boolean {
    const element = { ...this.elementAt(token), positions: new Map() }
    const rule = this.rules.match(rules, element, { qualified: key, prefix: '', local: key }).matched.find(isExclusion)
    if (rule) this.rules.noteUse(rule)
    return rule !== undefined
  }

  private addPairContext(outer: Context, pair: PairContext): number {
    const id = this.states.addContext(outer)
    this.pairs.set(id, pair)
    return id
  }

  /** The state for the name in a pair that the kernel pivots. It leaves one that may be excluded to the host. */
  private pairField(outer: Context, name: string, token: number, length: number): number {
    const step = pivotStep(name)
    if (this.rules.variesFor(outer.rules, step) || this.excludesField(outer, name, token))
      return this.states.allocate(StateFlag.Chosen, length)
    const rule = this.rules
      .match(outer.rules, this.elementAt(token))
      .matched.find(({ pivoter }) => pivoter) as ElementRule
    const address = this.addState(outer, step, this.rules.top, length)
    this.rules.noteUse(rule)
    this.kernel.setWord(address, State.Inner, this.addPairContext(outer, { rule, name }))
    return address
  }

  private pairAttribute(contextId: number, attribute: string, length: number): number {
    const { rule, name } = this.pairs.get(contextId) as PairContext
    const pair = rule.pivoter?.simplePair
    if (name !== undefined)
      return this.addState(this.states.contexts[contextId], pivotStep(`${name}/@${attribute}`), this.rules.top, length)
    const flags =
      (attribute === pair?.name ? StateFlag.PairName : 0) | (attribute === pair?.value ? StateFlag.PairValue : 0)
    return this.states.allocate(flags, length)
  }
}
