// Keeps a database current from a baseline and update files, shaped as PubMed's are. Run it as often as you like.
// Usage: node updates.js FOLDER DATABASE
import { syncTables } from 'xml-sluice'

const [folder, database] = process.argv.slice(2)

// A folder is read in the order of its names, so baseline.xml comes before update-0001.xml.
const { inserted, replaced, deleted, alreadyLoaded } = await syncTables(folder, database, {
  primaryKey: { Article: 'Citation/Id' },
  hardDelete: { Article: 'DeleteCitation/Id:.' },
  onProblem: ({ message }) => console.log(message),
})
console.log(`${inserted} inserted, ${replaced} replaced, ${deleted} deleted, ${alreadyLoaded} known`)
