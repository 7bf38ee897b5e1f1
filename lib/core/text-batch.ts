import { CHUNK_SIZE, NOTHING } from './stage-logic.js'

/** Collects text into chunks of about `CHUNK_SIZE`. */
export class TextBatch {
  constructor(private text = '') {}

  /** Adds text, and gives a chunk if that fills one. */
  add(text: string): readonly Buffer[] {
    this.text += text
    return this.text.length >= CHUNK_SIZE ? this.take() : NOTHING
  }

  /** Gives what there is, followed by `last`. */
  take(last = ''): readonly Buffer[] {
    const text = this.text + last
    this.text = ''
    return text === '' ? NOTHING : [Buffer.from(text)]
  }
}
