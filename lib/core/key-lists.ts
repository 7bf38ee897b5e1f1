// Makes objects whose keys come from the input. A literal is several times as fast as setting keys one by one, to make and to
// read, so each list of keys that comes often gets a function with its literal.
import { objectMaker, objectOf } from './objects.js'

const USES_TO_COMPILE = 50
/** The lists are forgotten when they take about this many bytes. */
const MAX_SIZE = 4 * 1024 * 1024
const LIST_SIZE = 256

/** A list of keys that objects have had. */
export class KeyList {
  private longer: Map<string, KeyList> | undefined
  /** The longer list that was asked for last, which is likely to be asked for again. */
  private last: KeyList | undefined
  private empty: KeyList | undefined
  private uses = 0
  private make: ((values: unknown[]) => object) | undefined

  constructor(
    private readonly owner: { size: number },
    private readonly key = '',
    private readonly shorter?: KeyList,
  ) {
    owner.size += LIST_SIZE + key.length
  }

  /** The empty list from which the objects under its last key start. */
  get inner(): KeyList {
    return (this.empty ??= new KeyList(this.owner))
  }

  /** This list with one more key. */
  with(key: string): KeyList {
    if (this.last !== undefined && this.last.key === key) return this.last
    let longer = this.longer?.get(key)
    if (longer === undefined) (this.longer ??= new Map()).set(key, (longer = new KeyList(this.owner, key, this)))
    return (this.last = longer)
  }

  /** The object with these keys, and the first values of a list. */
  objectOf<Value>(values: Value[]): Record<string, Value> {
    if (this.make) return this.make(values) as Record<string, Value>
    const keys: string[] = []
    for (let { key, shorter } = this as KeyList; shorter; { key, shorter } = shorter) keys.push(key)
    keys.reverse()
    if (++this.uses === USES_TO_COMPILE) {
      this.make = objectMaker(keys)
      this.owner.size += LIST_SIZE + 2 * keys.join().length
    }
    return objectOf(keys, values)
  }
}

/** The lists of keys of some kind of object. */
export class KeyLists {
  size = 0
  private first = new KeyList(this)

  /** The list from which an object starts. */
  get empty(): KeyList {
    if (this.size > MAX_SIZE) {
      this.size = 0
      this.first = new KeyList(this)
    }
    return this.first
  }
}
