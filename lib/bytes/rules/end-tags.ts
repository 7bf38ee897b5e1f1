// End tags that do not match the open element.
import { Frame } from '../../scan/abi.js'
import { showName, truncation, type Fault } from '../../scan/faults.js'
import type { Scanner } from '../../scan/scanner.js'
import { bytePattern, fromBytes, lineEndsOf } from '../../text/byte-strings.js'
import { isQualifiedName } from '../../text/names.js'
import { escapeLessThan } from './markup.js'
import type { Rules, Workbench } from './workbench.js'

const UP_TO_DECISION = /^<[^<>]*[<>]/
const END_TAG = bytePattern(String.raw`^</\s*(NAME)(?:(?:[\s/][^<>]*)?>|\s*(?=<))`)
const LONGEST_END_TAG = 128 * 1024

const fold = (name: string): string => fromBytes(name).toLowerCase()

/** The depth of the open element that a name closes, or 0. Case counts only to choose among several. */
function depthClosedBy(scanner: Scanner, name: string): number {
  const folded = fold(name)
  let closest = 0
  for (let depth = scanner.depth; depth > 0; depth--) {
    if (scanner.frame(depth, Frame.NameLength) !== name.length) continue
    const open = scanner.openName(depth)
    if (open === name) return depth
    if (closest === 0 && fold(open) === folded) closest = depth
  }
  return closest
}

function closeChildren(bench: Workbench, at: number, parent: number, name: string): Fault | void {
  const { scanner } = bench
  const children: string[] = []
  for (let depth = scanner.depth; depth > parent; depth--) {
    const child = scanner.openName(depth)
    if (scanner.sink.mayHideRecords(depth)) {
      const message = `The element <${showName(child)}> has no end tag, and others like it follow inside it`
      return { code: 'UNCLOSED_RECORD', message, at }
    }
    children.push(child)
  }
  for (const child of children)
    bench.report('UNCLOSED_CHILD', `The element <${showName(child)}> was closed at </${showName(name)}>`, at)
  bench.edit('UNCLOSED_CHILD', at, 0, children.map((child) => `</${child}>`).join(''))
}

function repairEndTag(bench: Workbench, { at }: Fault): Fault | void {
  const { scanner, window } = bench
  const text = window.lookAhead(at, LONGEST_END_TAG, (ahead) => UP_TO_DECISION.exec(ahead)?.[0])
  if (text === undefined && window.isFinal && scanner.depth > 0) return truncation(scanner)
  const [written, name] = END_TAG.exec(text ?? '') ?? []
  if (written === undefined || !isQualifiedName(fromBytes(name))) return escapeLessThan(bench)
  let depth = depthClosedBy(scanner, name)
  const { recordDepth } = scanner.sink
  // An ancestor's end tag in the middle of a record that goes on to end properly is a stray one.
  if (depth > 0 && depth < recordDepth && bench.closesAhead(at + 1, scanner.openName(recordDepth))) depth = 0
  if (depth === 0) {
    if (!/^<\/[^\s]+\s*>$/.test(written)) return escapeLessThan(bench)
    return bench.remove(
      'STRAY_END_TAG',
      `The end tag </${showName(name)}> closes nothing, and was dropped`,
      at,
      written.length,
    )
  }
  if (depth < scanner.depth) return closeChildren(bench, at, depth, name)
  const open = scanner.openName(depth)
  const message = `The end tag ${showName(written)} was read as </${showName(open)}>`
  bench.fix('MISMATCHED_END_TAG', message, at, written.length, `</${open}${lineEndsOf(written)}>`)
}

/** The rules for end tags. */
export const endTagRules: Rules = { MISMATCHED_END_TAG: repairEndTag }
