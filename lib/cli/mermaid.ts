import type { TypedTableSummary } from '../tables/schema/table-parts.js'

/** Mermaid takes only these characters in a name without quotes. */
const plain = (name: string): string => name.replace(/[^\w\u00c0-\uffff]/g, '_')

/** Tables as a Mermaid ER diagram. Their names hold only letters, digits and underscores. */
export function renderMermaid(tables: readonly TypedTableSummary[]): string {
  const entities = tables.flatMap(({ name, columns, types, references }) => [
    `  "${name}" {`,
    ...columns.map((column, index) => {
      const keys = [column === '_id' && 'PK', Object.hasOwn(references, column) && 'FK'].filter(Boolean)
      return `    ${types[index]} ${plain(column)} ${keys.join(', ')}`.trimEnd()
    }),
    '  }',
  ])
  const relations = tables.flatMap(({ name, references }) =>
    Object.entries(references).map(([column, parent]) => {
      const cardinality = column === '_id' ? '||--||' : column === '_parent_id' ? '||--o{' : '|o--o{'
      return `  "${parent}" ${cardinality} "${name}" : "${column}"`
    }),
  )
  return ['erDiagram', ...entities, ...relations].join('\n')
}
