// Makes a process kill itself at its step number KILL_AT, as kill -9 or a power cut would. With KILL_AT=0, it counts them.
// A step is a change to a folder, a statement for SQLite, or a write to a socket.
const fs = require('node:fs')
const { Socket } = require('node:net')

let steps = 0
function watch(owner, ...methods) {
  for (const method of methods) {
    const original = owner[method]
    owner[method] = function (...args) {
      if (++steps === Number(process.env.KILL_AT)) process.kill(process.pid, 'SIGKILL')
      return original.apply(this, args)
    }
  }
}

watch(fs, 'renameSync', 'rmSync', 'rmdirSync', 'mkdirSync')
watch(Socket.prototype, 'write')
const sqlite = process.getBuiltinModule('node:sqlite') ?? require('@photostructure/sqlite')
watch(sqlite.DatabaseSync.prototype, 'exec', 'prepare')
require('node:module').syncBuiltinESMExports()
process.on('exit', () => fs.writeSync(1, String(steps)))
