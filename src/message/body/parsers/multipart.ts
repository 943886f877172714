/** One part of a multipart body. Its content is the bytes from `start` to `end` of that body. */
export interface Part {
  name: string;
  filename?: string;
  type?: string;
  start: number;
  end: number;
}

export function boundaryOf(contentType = ''): string | undefined {
  const match = /^\s*multipart\/.*?;\s*boundary=(?:"([^"]+)"|([^\s;]+))/i.exec(contentType);
  return match?.[1] ?? match?.[2];
}

/**
 * The parts of a multipart body (RFC 2046, section 5.1), or `undefined` if it is not one. Redaction edits parts in
 * place and matching is synchronous, so this gives byte ranges, which the streaming parsers on npm do not.
 */
export function partsOf(contentType: string | undefined, body: Buffer): Part[] | undefined {
  const boundary = boundaryOf(contentType);
  const first = boundary === undefined ? -1 : body.indexOf(`--${boundary}`, 0, 'latin1');
  if (first === -1) return undefined;
  const delimiter = Buffer.from(`\r\n--${boundary}`, 'latin1');
  const parts: Part[] = [];
  const isLastDelimiter = (after: number): boolean =>
    after >= body.length || body.toString('latin1', after, after + 2) === '--';
  // The first delimiter has no line break before it.
  let at = first + delimiter.length - 2;
  while (!isLastDelimiter(at)) {
    const next = body.indexOf(delimiter, at);
    const end = next === -1 ? body.length : next;
    const headEnd = body.subarray(0, end + 2).indexOf('\r\n\r\n', at);
    if (headEnd === -1) return undefined;
    const head = body.toString('utf8', at, headEnd);
    parts.push({
      name: parameter(head, 'name') ?? '',
      filename: parameter(head, 'filename'),
      type: /^content-type:[ \t]*(.*)$/im.exec(head)?.[1],
      start: Math.min(headEnd + 4, end),
      end,
    });
    at = end + delimiter.length;
  }
  return parts;
}

function parameter(head: string, name: string): string | undefined {
  const match = new RegExp(`;\\s*${name}=(?:"([^"]*)"|([^\\s;]+))`, 'i').exec(head);
  return match?.[1] ?? match?.[2];
}
