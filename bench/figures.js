// Gathers each figure over the runs, and prints its range.
import { statSync } from 'node:fs'
import { measure, median } from './measure.js'

function rangeOf(values) {
  const digits = median(values) < 10 ? 2 : 0
  return [...new Set([Math.min(...values), Math.max(...values)].map((value) => value.toFixed(digits)))].join('–')
}

export class Figures {
  #tables = new Map()

  /** Adds one run's value. A target of `least` or `most` applies to the median of the runs. */
  add(title, name, unit, value, target = {}) {
    const rows = this.#tables.get(title) ?? this.#tables.set(title, new Map()).get(title)
    const row = rows.get(name) ?? rows.set(name, new Map()).get(name)
    if (!Number.isNaN(value)) row.set(unit, { ...target, values: [...(row.get(unit)?.values ?? []), value] })
  }

  /**
   * Times commands on a file. An entry's `against` maps the names of others to the least ratio of speeds that it must reach,
   * or 0, and `peak` is the most memory that it may take. An entry whose program is missing is left out.
   */
  async compare(title, file, entries, rounds) {
    const results = await measure(
      entries.filter(({ command }) => command.every(Boolean)),
      rounds,
    )
    const speedOf = ({ seconds, times, bytes = statSync(file).size }, round) => bytes / 1e6 / (times[round] ?? seconds)
    for (const result of results) {
      this.add(title, result.name, 'MB/s', speedOf(result))
      this.add(title, result.name, 'MB peak', result.megabytes, { most: result.peak })
      for (const other of results.filter(({ name }) => name in (result.against ?? {}))) {
        // Runs of one round are close in time, so their ratio is steadier than that of two medians.
        const ratio = median(result.times.map((_, round) => speedOf(result, round) / speedOf(other, round)))
        this.add(title, result.name, `× ${other.name}`, ratio, { least: result.against[other.name] })
      }
    }
    return results
  }

  /** Prints the tables, and returns whether every target is met. */
  print() {
    const misses = []
    for (const [title, rows] of this.#tables) {
      console.log(`\n| ${title} | |\n| --- | --- |`)
      for (const [name, row] of rows) {
        console.log(`| ${name} | ${[...row].map(([unit, { values }]) => `${rangeOf(values)} ${unit}`).join(', ')} |`)
        for (const [unit, { values, least, most }] of row)
          if (median(values) < least || median(values) > most)
            misses.push(`${title}, ${name}: ${median(values).toFixed(2)} ${unit}, where the target is ${least ?? most}`)
      }
    }
    console.log(misses.length > 0 ? `\nMissed:\n${misses.join('\n')}` : '\nEvery target that could be measured is met.')
    return misses.length === 0
  }
}
