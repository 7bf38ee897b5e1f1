const LONGEST_COMPARED = 200

function editDistance(left: string, right: string): number {
  let above = Array.from({ length: right.length + 1 }, (_, index) => index)
  for (let row = 0; row < left.length; row++) {
    const current = [row + 1]
    for (let column = 0; column < right.length; column++) {
      const substitution = above[column] + (left[row] === right[column] ? 0 : 1)
      current.push(Math.min(substitution, above[column + 1] + 1, current[column] + 1))
    }
    above = current
  }
  return above[right.length]
}

/** The candidate most like `wanted`, if any is within `tolerance` edits. One that ends the same way counts as close. */
export function nearest(wanted: string, candidates: Iterable<string>, tolerance = Infinity): string | undefined {
  const simplify = (text: string): string => text.slice(-LONGEST_COMPARED).toLowerCase()
  const lastStep = (text: string): string => /[^/@]*$/.exec(text)?.[0] ?? text
  const simple = simplify(wanted)
  let best: string | undefined
  let bestDistance = tolerance + 1
  for (const candidate of candidates) {
    const other = simplify(candidate)
    const distance = Math.min(editDistance(simple, other), editDistance(lastStep(simple), lastStep(other)) + 1.5)
    if (distance < bestDistance) {
      best = candidate
      bestDistance = distance
    }
  }
  return best
}
