// The paths in a mapping file. They start at the root, and a name without a prefix is in the file's default namespace.
import { getOrMake, getOwn, numbered } from '../../core/objects.js'
import { matchAt } from '../../text/byte-strings.js'
import { isLocalName } from '../../text/names.js'
import { NUMBER_STEP, PIVOT_NAMESPACE, type Path, type Step } from '../../paths/element-path.js'

const OVERFLOW = '[position()>1]'
const NUMBERED = '[numbered]'
const NUMBER = 'number()'
const STEP =
  /\/(@?)(?:pivot\(("(?:[^"\\]|\\.)*")\)|(?:\{([^{}]*)\}|([^/:[]+):)?([^/[]+))(\[position\(\)>1\]|\[numbered\])?/y

/** Writes paths, and chooses a prefix for each namespace. */
export class PathWriter {
  private readonly prefixes = new Map<string, string>()

  constructor(private readonly defaultNamespace: string) {}

  /** The namespaces of the paths so far, by prefix. */
  get namespaces(): Record<string, string> {
    const prefixed = [...this.prefixes].map(([uri, prefix]) => [prefix, uri])
    return Object.fromEntries(
      this.defaultNamespace === '' ? prefixed : [['', this.defaultNamespace], ...prefixed],
    ) as Record<string, string>
  }

  /** A path from the root, or from another path above it. */
  write(path: Path, from?: Path): string {
    const steps = path
      .slice(from?.length)
      .map(
        (step) =>
          (step.isAttribute ? '@' : '') +
          this.name(step) +
          (step.isOverflow ? OVERFLOW : step.isNumbered ? NUMBERED : ''),
      )
    return from ? steps.join('/') || '.' : `/${steps.join('/')}`
  }

  private name({ name, prefix, namespace, isAttribute }: Step): string {
    if (namespace === PIVOT_NAMESPACE) return `pivot(${JSON.stringify(name)})`
    if (namespace === NUMBER_STEP.namespace) return NUMBER
    if (namespace === (isAttribute ? '' : this.defaultNamespace)) return name
    if (namespace === '') return `{}${name}`
    const free = (): string => numbered(prefix || 'ns', (one) => [...this.prefixes.values()].includes(one))
    return `${getOrMake(this.prefixes, namespace, free)}:${name}`
  }
}

/** Reads a path from the root, or from another path. Undefined if it is malformed. */
export function readPath(written: string, namespaces: Readonly<Record<string, string>>, from?: Path): Path | undefined {
  if (from && written === '.') return from
  const text = from ? `/${written}` : written
  const path = [...(from ?? [])]
  for (let at = 0; at < text.length;) {
    const found = matchAt(STEP, text, at)
    if (!found || path.at(-1)?.isAttribute) return undefined
    const [whole, sigil, pivotKey, uri, prefix = '', local, mark] = found as (string | undefined)[]
    const isAttribute = sigil === '@'
    at += (whole as string).length
    if (isAttribute && local === NUMBER) return at === text.length ? [...path, NUMBER_STEP] : undefined
    const implied = isAttribute ? '' : (getOwn(namespaces, '') ?? '')
    const namespace = pivotKey ? PIVOT_NAMESPACE : (uri ?? (prefix ? getOwn(namespaces, prefix) : implied))
    if (namespace === undefined || (local !== undefined && !isLocalName(local))) return undefined
    const name = local ?? (JSON.parse(pivotKey as string) as string)
    path.push({
      name,
      prefix,
      namespace,
      isAttribute,
      ...(mark && { [mark === OVERFLOW ? 'isOverflow' : 'isNumbered']: true }),
    })
  }
  return path.length > 0 ? path : undefined
}
