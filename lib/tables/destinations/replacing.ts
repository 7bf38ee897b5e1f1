// A plain load replaces only what one plain load of the same root element wrote.
import type { Step } from '../../paths/element-path.js'
import { truncate } from '../../text/printable.js'
import { type TargetState } from './destination.js'
import { badTarget } from './target-errors.js'

/** The hint for a refusal to replace tables. */
export const REPLACE_HINT = 'Choose another target, or start again with --replace (replace).'

/** The root elements that a target has rows of, each with their number. */
function rootsOf({ schema, lastIds }: TargetState): { step: Step; rows: number }[] {
  return schema.tables
    .filter(({ path }) => path.length === 1)
    .map(({ name, path: [step] }) => ({ step, rows: lastIds.get(name) ?? 0 }))
    .filter(({ rows }) => rows > 0)
}

/** Refuses a target that several runs may have filled. If it does not say, one document shows that there was only one. */
export function refuseHistory(target: string, earlier: TargetState): void {
  const documents = rootsOf(earlier).reduce((sum, { rows }) => sum + rows, 0)
  if (earlier.isOneLoad ?? documents <= 1) return
  const reason = `${earlier.isOneLoad === false ? 'has' : 'may have'} rows from sync, appends or shards, which load would remove`
  throw badTarget(target, reason, `To add to it, use \`xml-sluice sync\` or --append (append). ${REPLACE_HINT}`)
}

/** Refuses to replace the tables of a root element that the new documents lack, as when a server has sent an error. */
export function refuseOtherRoot(target: string, earlier: TargetState, next: TargetState): void {
  const ignoresNamespaces = Boolean(earlier.options.ignoreNamespaces || next.options.ignoreNamespaces)
  const isSame = (one: Step, other: Step): boolean =>
    one.name === other.name && (ignoresNamespaces || one.namespace === other.namespace)
  const roots = rootsOf(next).map(({ step }) => step)
  const lost = rootsOf(earlier).find(({ step }) => !roots.some((root) => isSame(root, step)))?.step
  if (lost === undefined) return
  const show = ({ name, namespace }: Step): string => truncate(`<${name}${namespace && ` xmlns="${namespace}"`}>`, 200)
  const found = roots.length > 0 ? `has ${show(roots[0])}` : 'is empty'
  throw badTarget(
    target,
    `holds the tables of ${show(lost)}, but the input ${found}`,
    `Check the input. ${REPLACE_HINT}`,
  )
}
