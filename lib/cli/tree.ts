// Draws an inspection for a terminal.
import type { Inspection, PathInfo } from '../inspect/inspect-xml.js'
import { describeSize, pluralize, printable, terminalWidth, withCommas } from '../text/printable.js'
import { fileLines, problemLines } from './report.js'
import { tableLine } from './table-report.js'

/** What the terminal allows. */
export interface Style {
  width: number
  hasColour: boolean
}

interface Row {
  branch: string
  info: PathInfo
}

const COLOURS = { dim: 2, bold: 1, attribute: 36, many: 33, record: 32 }
const NARROWEST_SAMPLE = 8

function* rowsOf(infos: PathInfo[], stem: string | undefined): Generator<Row> {
  for (const [index, info] of infos.entries()) {
    const isLast = index === infos.length - 1
    yield { branch: stem === undefined ? '' : stem + (isLast ? '└─ ' : '├─ '), info }
    yield* rowsOf([...info.attributes, ...info.children], stem === undefined ? '' : stem + (isLast ? '   ' : '│  '))
  }
}

function fit(text: string, width: number): string {
  if (terminalWidth(text) <= width) return text
  const characters = [...text].slice(0, Math.max(width - 1, 0))
  while (characters.length > 0 && terminalWidth(characters.join('')) >= width) characters.pop()
  return `${characters.join('')}…`
}

function drawTree({ roots, select }: Inspection, { width, hasColour }: Style): string[] {
  const paint = (colour: keyof typeof COLOURS | undefined, text: string): string =>
    hasColour && colour && text.trim() !== '' ? `\x1b[${COLOURS[colour]}m${text}\x1b[0m` : text
  const rows = [...rowsOf(roots, undefined)]
  const countWidth = Math.max(5, ...rows.map(({ info }) => withCommas(info.count).length))
  const typeWidth = Math.max('integer'.length, ...rows.map(({ info }) => info.columnType?.length ?? 0))
  const figuresWidth = countWidth + '  optional  '.length + typeWidth + 2
  const widest = Math.max(4, ...rows.map(({ branch, info }) => branch.length + terminalWidth(printable(info.name))))
  const nameWidth = Math.min(widest, Math.max(width - figuresWidth - 1, 16), 60)
  const sampleWidth = width - nameWidth - figuresWidth - 3
  const figures = (count: string, per: string, type: string): string[] => [
    count.padStart(countWidth),
    per.padEnd(8),
    type.padEnd(typeWidth),
  ]

  const draw = ({ branch, info }: Row): string => {
    const room = nameWidth - Math.min(terminalWidth(printable(info.name)), 8)
    const stem = branch.length > room ? `…${branch.slice(1 - room)}` : branch
    const name = fit(printable(info.name), nameWidth - stem.length)
    const colour =
      info.path.replace(/[^/@]+:/g, '') === select ? 'record' : info.name[0] === '@' ? 'attribute' : undefined
    const [count, per, type] = figures(withCommas(info.count), info.perParent, info.columnType ?? '')
    const sample =
      sampleWidth < NARROWEST_SAMPLE ? '' : fit(printable(info.sample?.replace(/\s+/g, ' ') ?? ''), sampleWidth)
    const path =
      paint('dim', stem) + paint(colour, name) + ' '.repeat(Math.max(nameWidth - stem.length - terminalWidth(name), 0))
    const often = paint(info.perParent === 'many' ? 'many' : info.perParent === 'one' ? 'dim' : undefined, per)
    return [path, count, often, type, paint('dim', sample)].join('  ').trimEnd()
  }
  const heading = [
    'path'.padEnd(nameWidth),
    ...figures('count', 'occurs', 'type'),
    sampleWidth < NARROWEST_SAMPLE ? '' : 'sample',
  ]
  return [paint('bold', heading.join('  ').trimEnd()), ...rows.map(draw)]
}

function tableLines({ tables }: Inspection, { width }: Style): string[] {
  const lines = tables.flatMap((table) => {
    const own = table.columns.flatMap((name, index) => (/^_[a-z]/.test(name) ? [] : `${name} ${table.types[index]}`))
    return [tableLine(table), ...(own.length > 0 ? [`    ${own.join(', ')}`] : [])].map((line) => fit(line, width - 1))
  })
  return lines.length > 0 ? ['The tables that load would make:', ...lines] : []
}

/** An inspection as text. */
export function renderInspection(inspection: Inspection, style: Style): string {
  const { complete, error, bytesRead, encoding, unlisted, command } = inspection
  const extent = complete
    ? `Read all of it, ${describeSize(bytesRead)}`
    : error
      ? 'Read up to an error'
      : 'Read the first 50 MB (--all reads everything)'
  const problems = problemLines(inspection)
  const sections = [
    [`${extent}. Encoding: ${encoding}.`, ...fileLines(inspection)],
    [
      ...drawTree(inspection, style),
      ...(unlisted > 0 ? [`… and ${pluralize(unlisted, 'node')} on further paths`] : []),
    ],
    tableLines(inspection, style),
    problems.length > 0 ? problems : error ? [] : ['No problems found.'],
    command ? ['To convert it:', `  ${command}`] : [],
  ]
  return sections
    .filter((lines) => lines.length > 0)
    .map((lines) => lines.join('\n'))
    .join('\n\n')
}
