/**
 * @file The parser's interface. Other folders import from here, and treat tokens and addresses as opaque numbers.
 *
 * Write bytes to a `Scanner` and call `step`. Its `TokenHandler` reads the tokens from the `Tape`, and its
 * `FaultRepairer` edits the `Window` wherever the input is not well-formed.
 */
export {
  CheckLevel,
  isInSection,
  isTextOrSection,
  Kind,
  Mode,
  SiblingNames,
  Spooled,
  ValueHead,
  ValueKind,
} from './enums.js'
export { characterFault, firstCharacterFault, SECTION_NAMES, showName, tooLarge, truncation } from './fault-messages.js'
export { isXml } from './is-xml.js'
export { toName, type Name } from './names.js'
export { declaredPrefix, illegalBinding, placeholderNamespace, Scope, XSI_NAMESPACE } from './namespaces.js'
export { followsText, leadingContent, LOOK_BACK, mayBeOpenField } from './open-elements.js'
export { restartPattern } from './restart.js'
export type { ScannerOptions } from './scan-state.js'
export { Scanner, type FaultRepairer } from './scanner.js'
export { EXCERPT_REACH } from './source-buffer.js'
export { filterTape, TapeBuilder } from './tape-builder.js'
export { nextToken, Tape } from './tape.js'
export type { Fault, TokenHandler } from './token-handler.js'
export { readUtf8 } from './values.js'
export { LONG_STRIDE, type Decision, type Window } from './window.js'
export { describeSkipped, type SkippedInput } from './skipped-input.js'
