import { createRequire } from 'node:module'

/** Loads a dependency at its first use, so that a run does not wait for what it does not need. */
export function lazy<Module>(name: string): () => Module {
  let loaded: Module | undefined
  return () => (loaded ??= createRequire(import.meta.url)(name) as Module)
}
