// What the submitter and the workers share.
import { Redis } from 'ioredis'

export const QUEUE = 'xml-sluice'

export const ATTEMPTS = 3
export const connect = () => new Redis(process.env.REDIS_URL, { maxRetriesPerRequest: null })
