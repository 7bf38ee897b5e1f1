/** Why a text does not fit a type: the end of a sentence that starts with the value. */
export class ValueParseError extends Error {}
