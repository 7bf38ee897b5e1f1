import { Kind, nextToken, TapeBuilder, type Tape } from '../../parser/index.js'

/** Adds the content of an element to a builder, and returns true; or returns false to have its children looked at in turn. */
export type ContentRewriter = (
  builder: TapeBuilder,
  open: number,
  copy: (token: number, name?: string) => void,
) => boolean

/** A copy of an element in which some elements have other content. `copy` adds a token or a whole element, perhaps renamed. */
export function rebuild(tape: Tape, top: number, rewrite: ContentRewriter): Tape {
  const builder = new TapeBuilder()
  const copy = (token: number, name?: string): void => {
    if (tape.kind(token) !== Kind.Open) return builder.copy(tape, token, nextToken(token))
    const open = builder.openLike(tape, token, name)
    builder.enter(open)
    if (!rewrite(builder, token, copy))
      for (let child = tape.content(token); child < tape.close(token); child = tape.nextSibling(child)) copy(child)
    builder.close(open, name ?? tape.name(token).qualified)
  }
  copy(top)
  return builder.build()
}
