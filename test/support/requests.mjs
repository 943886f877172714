/** The text of the response to a request. */
export const get = async (url, init) => (await fetch(url, init)).text();

/** Posts text of a type, and gives the text of the response. */
export const send = (url, type, body, headers) =>
  get(url, { method: 'POST', headers: { 'content-type': type, ...headers }, body });

/** Posts a value as JSON, and gives the text of the response. */
export const post = (url, value, headers) => send(url, 'application/json', JSON.stringify(value), headers);

/** Ends a response with a value as JSON. */
export const json = (res, value, status = 200) =>
  res.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(value));

/** What `throwsAsync` expects of a miss. */
export const miss = (message) => ({ code: 'ERR_CASSETTE_MISS', ...(message && { message }) });

/** Runs `work` on each item in turn, and gives the results. */
export async function inTurn(items, work) {
  const results = [];
  for (const item of items) results.push(await work(item));
  return results;
}
