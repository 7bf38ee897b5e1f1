// Steps for each day from a health app's export, whose DTD is often malformed. Usage: node health-export.js export.zip
import { readRecords } from 'xml-sluice'

const records = readRecords(process.argv[2], {
  include: 'export.xml',
  select: "/HealthData/Record[@type='HKQuantityTypeIdentifierStepCount']",
  columns: { start: '@startDate', steps: '@value' },
  types: { steps: 'integer' },
  onProblem: ({ line, message }) => console.error(`line ${line}: ${message}`),
})

const days = new Map()
for await (const { start, steps } of records) {
  const day = start.slice(0, 10)
  days.set(day, (days.get(day) ?? 0) + steps)
}
for (const [day, steps] of days) console.log(day, steps)
