// Gives events the ids of their paths, as `PathResolver` does where no namespace is declared and no path is shared.
import { EventHead, EventKind, ListShape } from '../../../parser/enums'
import { PathFlag, ResolveSize } from '../kernel-layout'
import { resolveChild } from './host'
import { EVENT_SIZE, get, set } from './memory'

/** An open element. */
const enum Open {
  Path,
  Serial,
  Children,
  Texts,
  HasAttributes,
  EndsFormatted,
}

/** An entry of the table. `Parent` is the parent's id plus one, or 0 if it is free. */
const enum Entry {
  Parent,
  Key,
  Path,
}

const ENTRY_SIZE: usize = 16
const MOST_PROBES = 4

function childOf(table: usize, parent: i32, key: i32): i32 {
  let slot = usize((parent * 0x9e3779b1 + key * 0x85ebca6b) >>> 16) * ENTRY_SIZE
  let entry: usize = 0
  for (let probe = 0; probe < MOST_PROBES; probe++, slot += ENTRY_SIZE) {
    entry = table + (slot & (ResolveSize.Table - 1))
    if (get(entry, Entry.Parent) == parent + 1 && get(entry, Entry.Key) == key) return get(entry, Entry.Path)
    if (get(entry, Entry.Parent) == 0) break
  }
  const path = resolveChild(parent, key)
  set(entry, Entry.Parent, parent + 1)
  set(entry, Entry.Key, key)
  set(entry, Entry.Path, path)
  return path
}

function kindOfClose(element: usize, event: usize): i32 {
  const children = get(element, Open.Children)
  if (children == 0) {
    const isEmpty = load<i32>(event - 4) == load<i32>(event, 4)
    return isEmpty && get(element, Open.HasAttributes) ? EventKind.CloseEmpty : EventKind.Close
  }
  const texts = get(element, Open.Texts) + (load<i32>(event) & EventHead.Blank ? 0 : 1)
  if (texts == 0)
    return children == 1 && get(element, Open.EndsFormatted) ? EventKind.CloseFormatted : EventKind.CloseParent
  const isList = children >= max<i32>(ListShape.FewestChildren, ListShape.ChildrenPerText * texts)
  return isList ? EventKind.CloseList : EventKind.CloseMixed
}

/**
 * Resolves elements that repeat an earlier sibling, whose name has the key `recordKey` and whose path is `recordPath`, up to the
 * first that it declines. Returns the end of those that it has done, and puts their number at `frames`.
 */
export function resolveRun(
  event: usize,
  end: usize,
  table: usize,
  lastParents: usize,
  frames: usize,
  recordKey: i32,
  recordPath: i32,
): usize {
  let done = event
  let records = 0
  let serial = 0
  for (let element = frames; event < end; event += EVENT_SIZE) {
    const head = load<i32>(event)
    const kind = head & EventHead.KindMask
    const blank = head & EventHead.Blank
    if (kind == EventKind.Close) {
      const path = get(element, Open.Path)
      const closeKind = inline.always(kindOfClose(element, event))
      store<i32>(event, ((path >> PathFlag.IdShift) << EventHead.IdShift) | blank | closeKind)
      element -= ResolveSize.Frame
      const isFormatted =
        path & PathFlag.Formats && closeKind != EventKind.CloseParent && closeKind != EventKind.CloseList
      set(element, Open.EndsFormatted, isFormatted ? 1 : 0)
      if (element != frames) continue
      done = event + EVENT_SIZE
      records++
      continue
    }
    const isAttribute = kind == EventKind.Attribute
    if (!isAttribute && kind != EventKind.Open && kind != EventKind.OpenRecord) break
    const key = 2 * (head >>> EventHead.IdShift) + (isAttribute ? 1 : 0)
    let path = recordPath
    let repeat: i32 = EventHead.Repeat
    if (element != frames) {
      path = inline.always(childOf(table, get(element, Open.Path) >> PathFlag.IdShift, key))
      if (path < 0) break
      const lastParent = lastParents + (usize(path >> PathFlag.IdShift) << 2)
      if (load<i32>(lastParent) != get(element, Open.Serial)) repeat = 0
      else if (isAttribute || path & PathFlag.Overflows) break
      store<i32>(lastParent, get(element, Open.Serial))
    } else if (key != recordKey || !blank) break
    store<i32>(event, ((path >> PathFlag.IdShift) << EventHead.IdShift) | repeat | blank | kind)
    if (isAttribute) {
      set(element, Open.HasAttributes, 1)
      continue
    }
    set(element, Open.Children, get(element, Open.Children) + 1)
    if (!blank) set(element, Open.Texts, get(element, Open.Texts) + 1)
    element += ResolveSize.Frame
    set(element, Open.Path, path)
    set(element, Open.Serial, ++serial)
    v128.store(element + (Open.Children << 2), i32x4.splat(0))
  }
  store<i32>(frames, records)
  return done
}
