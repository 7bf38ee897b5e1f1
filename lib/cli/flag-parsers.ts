// Makes the values of options from the text of their flags.
import { UsageError } from '../core/errors.js'
import type { FlagSyntax } from '../core/options/option.js'
import { splitOutsideBrackets } from '../paths/parse.js'
import { printable } from '../text/printable.js'

/** `earlier` is the value of the flag's use before. */
type FlagParser = (text: string, earlier: unknown) => unknown

const UNITS: Record<string, number> = { '': 1, k: 1024, m: 1024 ** 2, g: 1024 ** 3 }

// Text that is no number stays text, for the library to refuse by name.
const number = (text: string): unknown => (/^\d+$/.test(text) ? Number(text) : text)

const seconds = (text: string): unknown => (/^\d*\.?\d+$/.test(text) ? Number(text) : text)

function size(text: string): unknown {
  const [, digits, unit] = /^(\d+)\s*([kmg]?)(?:i?b)?$/i.exec(text) ?? []
  return digits === undefined ? text : Number(digits) * UNITS[unit.toLowerCase()]
}

function list(text: string, earlier: unknown): string[] {
  return [
    ...(Array.isArray(earlier) ? (earlier as string[]) : []),
    ...splitOutsideBrackets(text, ',').map((item) => item.trim()),
  ]
}

/** Unlike paths, words may have a quote or a bracket by itself. */
const words = (text: string, earlier: unknown): unknown =>
  [earlier ?? [], text.split(',').map((word) => word.trim())].flat()

const repeatable = (text: string, earlier: unknown): unknown => (earlier === undefined ? text : [earlier, text].flat())

function pairs(separator: 'first' | 'last'): FlagParser {
  return (text, earlier) => {
    const entries = list(text, undefined).map((item) => {
      const at = separator === 'first' ? item.indexOf('=') : item.lastIndexOf('=')
      if (at < 1) throw new UsageError(`Expected NAME=VALUE, not ${printable(item)}`)
      return [item.slice(0, at), item.slice(at + 1)]
    })
    return { ...(earlier as object), ...(Object.fromEntries(entries) as object) }
  }
}

function shard(text: string): unknown {
  const [, index, count] = /^(\d+)\/(\d+)$/.exec(text) ?? []
  if (index === undefined) throw new UsageError(`--shard takes INDEX/COUNT, such as 2/8, not ${printable(text)}`)
  return { index: Number(index), count: Number(count) }
}

const delimiter = (text: string): string => (text === 'tab' || text === '\\t' ? '\t' : text)

/** The parser for each syntax. */
export const FLAG_PARSERS: Record<FlagSyntax, FlagParser> = {
  ...{ number, seconds, size, list, words, repeatable, shard, delimiter },
  countOrShare: (text) => (text.endsWith('%') ? text : number(text)),
  namespaces: pairs('first'),
  types: pairs('last'),
}
