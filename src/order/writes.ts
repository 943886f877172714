// Which requests are writes.
import type { CassetteRequest } from '../message/message';
import { splitUri } from '../message/uri';

const READS = new Set(['GET', 'HEAD', 'OPTIONS', 'PROPFIND', 'REPORT', 'SEARCH', 'QUERY']);
const GRAPHQL_QUERY = /"query"\s*:\s*"(?:\s|#[^\\"\n]{0,200}\n)*(?:query\b|fragment\b|\{\s*\w+\b(?!\s*[=!]))/;
const MAX_QUERY_BYTES = 64 * 1024;

/** Whether a request leaves its server as it was. A POST is a write unless it is a GraphQL query. */
export function isRead({ method, body }: CassetteRequest): boolean {
  if (method !== 'POST' || body.length > MAX_QUERY_BYTES) return READS.has(method);
  const text = body.toString('latin1').replace(/\\[nrt]/g, '\n');
  return GRAPHQL_QUERY.test(text) && !/\bmutation\b/.test(text);
}

/** A payment has a path such as `/checkout/sessions` too, so a session is a login only near the root. */
const LOGIN_PATH =
  /(?:token|access_?tokens|log_?in|sign_?in|auth(?:enticate)?|[/_-]refresh|createSession|^(?:\/(?:api|rest|v?[\d.]+|o?auth|users?))*\/sessions?)(?:\.json)?\/?$/i;

/** Whether a request's path is one at which clients log in. */
export function asksToLogIn({ uri }: CassetteRequest): boolean {
  return LOGIN_PATH.test(splitUri(uri).path);
}
