// With `pivot`, a field and a pivoted child can want the same key. The first to come has it for the whole run.
import { XmlError } from '../../core/errors.js'
import { numbered } from '../../core/objects.js'
import { truncate } from '../../text/printable.js'

/** Pivoted names come from values, so there can be any number. Only this many are remembered. */
const MAX_KEYS = 100_000

/** A key, and what it holds. */
export type KeyOwner = [key: string, owner: string]

/** Gives each field one key. */
export class KeyOwners {
  private readonly owners = new Map<string, string>()
  /** For each origin, the key of each name. */
  private readonly keys = new Map<string, Map<string, string>>()

  /** `onClash` is told once of each field that does not get its own name. */
  constructor(private readonly onClash: (name: string, key: string, origin: string) => void) {}

  get entries(): KeyOwner[] {
    return [...this.owners]
  }

  /** The key for a name. `origin` is `''` for a field of the element, and otherwise tells the pivots apart. */
  keyOf(origin: string, name: string, record: object): string {
    const known = this.find(origin, name)
    if (known !== undefined) return known
    const key = numbered(name, (candidate) => this.owners.has(candidate) || Object.hasOwn(record, candidate))
    if (key === name && origin !== '' && this.owners.size >= MAX_KEYS) return key
    // A copy, so that the name keeps no larger string alive.
    const kept = Buffer.from(name, 'utf16le').toString('utf16le')
    this.owners.set(key === name ? kept : key, key === name ? origin : `${origin} ${kept}`)
    this.keys.set(origin, (this.keys.get(origin) ?? new Map<string, string>()).set(kept, key === name ? kept : key))
    if (key !== name) this.onClash(name, key, origin)
    return key
  }

  /** The key that a name has been given, if any. */
  find(origin: string, name: string): string | undefined {
    return this.keys.get(origin)?.get(name)
  }

  has(key: string): boolean {
    return this.owners.has(key)
  }

  /** Whether a key holds the element's own field with that name. */
  isOwnName(key: string): boolean {
    return this.owners.get(key) === ''
  }

  clear(): void {
    this.owners.clear()
    this.keys.clear()
  }
}

/** The keys of parts of a job that ran apart. It fails if they gave one key to different fields. */
export function mergeKeyOwners(parts: readonly (readonly KeyOwner[])[]): KeyOwner[] {
  const merged = new Map<string, string>()
  for (const [key, owner] of parts.flat()) {
    if ((merged.get(key) ?? owner) !== owner) {
      const reason = `The key ${truncate(key)} holds different fields in different parts of the input`
      throw new XmlError('KEY_CLASH', reason, {
        hint: 'Convert it in one piece, without --jobs (jobs) or --shard (shard).',
      })
    }
    if (merged.size < MAX_KEYS) merged.set(key, owner)
  }
  return [...merged]
}
