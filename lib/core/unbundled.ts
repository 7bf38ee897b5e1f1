// What a bundler cannot take in: packages that load files of their own, and the program of the threads.
import { existsSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { fileURLToPath, pathToFileURL } from 'node:url'
import dependencies from '../text/dependencies.cjs'
import { UsageError } from './errors.js'

/** The path of a package's main file as it is installed beside this one, or undefined. */
export function findPackage(name: string): string | undefined {
  try {
    return process
      .getBuiltinModule('node:module')
      .createRequire(import.meta.url)
      .resolve(name)
  } catch {
    return undefined
  }
}

/** Loads an installed package that some work needs. */
export async function importPackage<Module>(name: string, work: string): Promise<Module> {
  const path = findPackage(name)
  if (path === undefined)
    throw new UsageError(
      `${work} needs the package ${name}, which no bundle can hold. Install it with: npm install ${name}`,
    )
  try {
    // Under Jest, only Node's own `require` works without flags.
    return process.getBuiltinModule('node:module').createRequire(path)(path) as Module
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ERR_REQUIRE_ASYNC_MODULE') throw error
    return (await dependencies.importModule(pathToFileURL(path).href)) as Module
  }
}

/** The path of the program that threads run. A bundle does not have it. */
export function findThreadProgram(): string | undefined {
  const path = join(dirname(fileURLToPath(import.meta.url)), 'xml-sluice-thread.cjs')
  return existsSync(path) ? path : undefined
}
