// Makes a process kill itself at its step number KILL_AT, as kill -9 or a power cut would. With KILL_AT=0, it counts them.
// A step is a change to a folder, a statement for SQLite, or a write to a socket.
const fs = require('node:fs')
const { Socket } = require('node:net')

let steps = 0
const stepping = (original, self) =>
  function (...args) {
    if (++steps === Number(process.env.KILL_AT)) process.kill(process.pid, 'SIGKILL')
    return original.apply(self ?? this, args)
  }

for (const name of ['renameSync', 'rmSync', 'rmdirSync', 'mkdirSync']) fs[name] = stepping(fs[name])
Socket.prototype.write = stepping(Socket.prototype.write)

/** The methods of SQLite's classes cannot be replaced, so each object gets a stand-in. */
function DatabaseSync(...args) {
  const database = new sqlite.DatabaseSync(...args)
  const prepare = (sql) => {
    const statement = database.prepare(sql)
    return {
      run: stepping(statement.run, statement),
      all: stepping(statement.all, statement),
      iterate: stepping(statement.iterate, statement),
    }
  }
  const [exec, close] = [database.exec, database.close].map((method) => stepping(method, database))
  return { prepare, exec, close, function: database.function.bind(database) }
}
DatabaseSync.prototype.function = undefined

const getBuiltinModule = process.getBuiltinModule
const sqlite = getBuiltinModule('node:sqlite') ?? require('@photostructure/sqlite')
process.getBuiltinModule = (name) => (name === 'node:sqlite' ? { DatabaseSync } : getBuiltinModule(name))
require('node:module').syncBuiltinESMExports()
process.on('exit', () => fs.writeSync(1, String(steps)))
