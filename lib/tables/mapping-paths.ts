// The paths in a mapping file. They start at the root, and a name without a prefix is in the file's default namespace.
import { getOrMake, getOwn, numbered } from '../core/objects.js'
import { toName } from '../parser/index.js'
import type { Namespaces } from '../paths/syntax.js'
import { PIVOT_NAMESPACE, pivotName } from '../records/mapping/path-resolver.js'
import type { PathNode, PathTree } from '../records/mapping/path-tree.js'
import { matchAt } from '../text/byte-strings.js'
import { isLocalName } from '../text/names.js'

const FURTHER = '[position()>1]'
const STEP = /\/(@?)(?:pivot\(("(?:[^"\\]|\\.)*")\)|(?:\{([^{}]*)\}|([^/:[]+):)?([^/[]+))(\[position\(\)>1\])?/y

/** Writes paths, and chooses a prefix for each namespace. */
export class PathWriter {
  private readonly prefixes = new Map<string, string>()
  private readonly defaultNamespace: string

  constructor({ nodes }: PathTree) {
    this.defaultNamespace = nodes[1]?.namespace ?? ''
  }

  /** The namespaces of the paths so far, by prefix. */
  get namespaces(): Record<string, string> {
    const prefixed = [...this.prefixes].map(([uri, prefix]) => [prefix, uri])
    return Object.fromEntries(
      this.defaultNamespace === '' ? prefixed : [['', this.defaultNamespace], ...prefixed],
    ) as Record<string, string>
  }

  /** The path of a node below another, or from the root. */
  write(node: PathNode, top?: PathNode): string {
    const steps = node
      .chain(top)
      .map((step) => (step.isAttribute ? '@' : '') + this.name(step) + (step.isFurther ? FURTHER : ''))
    return top ? steps.join('/') || '.' : `/${steps.join('/')}`
  }

  private name({ name, namespace, isAttribute }: PathNode): string {
    if (namespace === PIVOT_NAMESPACE) return `pivot(${JSON.stringify(name.local)})`
    if (namespace === (isAttribute ? '' : this.defaultNamespace)) return name.local
    if (namespace === '') return `{}${name.local}`
    const free = (): string => numbered(name.prefix || 'ns', (prefix) => [...this.prefixes.values()].includes(prefix))
    return `${getOrMake(this.prefixes, namespace, free)}:${name.local}`
  }
}

/** The node for a path, which is added to the tree if it is new. Undefined if the path is malformed. */
export function readPath(tree: PathTree, path: string, namespaces: Namespaces, top?: PathNode): PathNode | undefined {
  if (top && path === '.') return top
  const text = top ? `/${path}` : path
  let node = top ?? tree.top
  for (let at = 0; at < text.length;) {
    const found = matchAt(STEP, text, at)
    if (!found || node.isAttribute) return undefined
    const [whole, sigil, pivotKey, uri, prefix, local, further] = found as (string | undefined)[]
    const isAttribute = sigil === '@'
    const implied = isAttribute ? '' : (getOwn(namespaces, '') ?? '')
    const namespace = pivotKey ? PIVOT_NAMESPACE : (uri ?? (prefix ? getOwn(namespaces, prefix) : implied))
    if (namespace === undefined || (local !== undefined && !isLocalName(local))) return undefined
    const name = pivotKey
      ? pivotName(JSON.parse(pivotKey) as string)
      : toName(prefix ? `${prefix}:${local}` : (local as string))
    node = tree.child(node, { name, namespace, isAttribute })
    if (further) node = tree.furtherOf(node)
    at += (whole as string).length
  }
  return node === tree.top ? undefined : node
}
