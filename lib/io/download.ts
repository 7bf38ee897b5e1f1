// Reads the body of an http: or https: URL. undici follows redirects and proxies, and goes on where a connection broke.
import type { Dispatcher } from 'undici'
import { XmlError } from '../core/errors.js'
import dependencies from '../text/dependencies.cjs'
import { withoutQueries } from '../text/printable.js'

type Headers = Record<string, string | string[] | undefined>

/** How a download is watched. */
export interface DownloadOptions {
  signal?: AbortSignal
  /** Seconds. */
  stallTimeout?: number
  onContentType?(contentType: unknown): void
}

const DEFAULT_STALL_TIMEOUT = 60
const LONGEST_TIMER = 2 ** 31 - 1
const MAX_REDIRECTS = 20
const STALLS = ['UND_ERR_HEADERS_TIMEOUT', 'UND_ERR_BODY_TIMEOUT', 'UND_ERR_CONNECT_TIMEOUT', 'ETIMEDOUT']
const BREAKS = ['UND_ERR_SOCKET', 'UND_ERR_RES_CONTENT_LENGTH_MISMATCH', 'ECONNRESET', 'EPIPE']
const OUTAGES = ['ECONNREFUSED', 'ENOTFOUND', 'EAI_AGAIN', 'ENETDOWN', 'ENETUNREACH', 'EHOSTDOWN', 'EHOSTUNREACH']
const NETWORK_ERRORS = [...STALLS, ...BREAKS, ...OUTAGES]
/** Answers that may be different a little later. */
const PASSING_STATUSES = [408, 429, 500, 502, 503, 504]

/** The error for an answer that is not the document. */
export function errorStatus(status = 0): XmlError {
  const reason = `The server answered with the status ${status}, and not with the document`
  return new XmlError('NOT_XML', reason, { status, retryable: PASSING_STATUSES.includes(status) })
}

/** The error for a body that did not come to its end. */
export function brokenConnection(why = ''): XmlError {
  return new XmlError('TRUNCATED', `The input is cut off: the connection broke before the end of the response${why}`, {
    retryable: true,
  })
}

/** undici's error is not kept as the cause, since it may hold the URL. */
function explain(error: unknown, hasBegun: boolean): XmlError {
  if (error instanceof XmlError) return error
  const { code = '', statusCode, message } = error as Error & { code?: string; statusCode?: number }
  const reason = STALLS.includes(code) ? 'the server has stopped answering' : withoutQueries(message || code)
  if (hasBegun)
    return brokenConnection(
      `, and could not be taken up again (${statusCode === 412 ? 'the file has changed' : reason})`,
    )
  if (statusCode !== undefined && statusCode >= 300) return errorStatus(statusCode)
  return new XmlError('UNREADABLE_FILE', `The URL cannot be read: ${reason}`, {
    retryable: NETWORK_ERRORS.includes(code),
    hint: STALLS.includes(code)
      ? 'Try again, or wait longer with --stall-timeout (stallTimeout).'
      : 'Check the URL and any proxy.',
  })
}

/** What tells one version of a file from another. A weak ETag does not vouch for the bytes. */
function versionOf({ etag, 'last-modified': modified, 'content-encoding': encoding }: Headers): string | undefined {
  const isStrong = etag !== undefined && !String(etag).startsWith('W/')
  return isStrong || modified !== undefined ? JSON.stringify([etag, isStrong || modified, encoding]) : undefined
}

/**
 * Watches each attempt, and ends the download with an error of ours, which undici does not try again. By itself undici would
 * join two versions of a file that has no strong ETag, and wait many times for a server that is not there.
 */
function guardAttempts(): Dispatcher.DispatcherComposeInterceptor {
  let hasBegun = false
  let version: string | undefined
  return (dispatch) => (options, handler) => {
    let hasProgressed = false
    let isDocument = false
    // Until the first byte of the body, an attempt can simply be made again.
    let start: (() => void) | undefined
    const flushStart = (): void => {
      start?.()
      start = undefined
    }
    return dispatch(options, {
      onRequestStart: (controller, context) => handler.onRequestStart?.(controller, context),
      onResponseStart(controller, status, headers, message) {
        if (status < 200) return
        isDocument = status < 300
        if (isDocument && hasBegun && versionOf(headers) !== version)
          throw brokenConnection(', and the file has changed since')
        if (isDocument) version = versionOf(headers)
        start = () => handler.onResponseStart?.(controller, status, headers, message)
        if (hasBegun) flushStart()
      },
      onResponseData(controller, chunk) {
        flushStart()
        hasBegun ||= isDocument
        hasProgressed = true
        handler.onResponseData?.(controller, chunk)
      },
      onResponseEnd(controller, trailers) {
        flushStart()
        handler.onResponseEnd?.(controller, trailers)
      },
      onResponseError(controller, error) {
        const { code = '' } = error as NodeJS.ErrnoException
        const isHopeless = STALLS.includes(code) ? !hasProgressed : !hasBegun && OUTAGES.includes(code)
        const cannotResume = hasBegun && version === undefined && NETWORK_ERRORS.includes(code)
        const why = ', and the server gives no ETag or Last-Modified by which to go on'
        handler.onResponseError?.(
          controller,
          cannotResume ? brokenConnection(why) : isHopeless ? explain(error, hasBegun) : error,
        )
      },
    })
  }
}

/** The proxy for a scheme, as curl finds it. */
function proxyFor(scheme: string): string | undefined {
  const names = [`${scheme}_proxy`, 'all_proxy'].flatMap((name) => [name, name.toUpperCase()])
  const proxy = names.map((name) => process.env[name]).find(Boolean)
  return proxy && (proxy.includes('://') ? proxy : `http://${proxy}`)
}

function authorizationOf({ username, password }: URL): Record<string, string> {
  if (username === '' && password === '') return {}
  const credentials = process.getBuiltinModule('node:querystring').unescape(`${username}:${password}`)
  return { authorization: `Basic ${Buffer.from(credentials).toString('base64')}` }
}

/** The bytes at a URL. */
export async function* download(url: URL, options: DownloadOptions): AsyncGenerator<Buffer> {
  const { EnvHttpProxyAgent, interceptors } = dependencies.undici()
  const { signal, stallTimeout = DEFAULT_STALL_TIMEOUT } = options
  const timeout = Math.min(Math.ceil(1000 * stallTimeout), LONGEST_TIMER)
  let agent: Dispatcher | undefined
  let hasBegun = false
  try {
    const proxies = { httpProxy: proxyFor('http'), httpsProxy: proxyFor('https'), proxyTunnel: false }
    agent = new EnvHttpProxyAgent({
      ...proxies,
      headersTimeout: timeout,
      bodyTimeout: timeout,
      connectTimeout: timeout,
    })
    const dispatcher = agent.compose(
      guardAttempts(),
      interceptors.retry({
        errorCodes: NETWORK_ERRORS,
        statusCodes: [],
        maxRetries: 20,
        minTimeout: 100,
        timeoutFactor: 1.2,
      }),
      interceptors.retry({ errorCodes: [], statusCodes: PASSING_STATUSES, maxRetries: 3 }),
      interceptors.redirect({ maxRedirections: MAX_REDIRECTS }),
    )
    const { statusCode, headers, body } = await dispatcher.request({
      origin: url.origin,
      path: url.pathname + url.search,
      method: 'GET',
      headers: {
        accept: '*/*',
        'user-agent': `xml-sluice/${dependencies.manifest().version}`,
        ...authorizationOf(url),
      },
      signal,
    })
    body.on('error', () => undefined)
    if (statusCode >= 300) throw errorStatus(statusCode)
    options.onContentType?.(headers['content-type'])
    hasBegun = true
    yield* body as AsyncIterable<Buffer>
  } catch (error) {
    signal?.throwIfAborted()
    throw explain(error, hasBegun)
  } finally {
    await agent?.destroy()
  }
}
