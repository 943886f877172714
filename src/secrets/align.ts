// Reads removed values off a live request: whatever stands there between the text that surrounds each recorded marker.
import { MAX_INLINE_BYTES } from '../limits';
import type { CassetteRequest } from '../message/message';
import { toBytes } from './bytes';
import { bodyContext, type Context, MARKER, readValue, REMOVED_PREFIX } from './markers';

/** How much text to look for on each side. The shorter tries are for text that is partly volatile. */
const BEFORE = [64, 8];
const AFTER = [16, 1];

function find(text: string, from: number, tries: string[]): [at: number, length: number] | undefined {
  const found = tries.find((piece) => text.includes(piece, from));
  return found === undefined ? undefined : [text.indexOf(found, from), found.length];
}

function valuesIn(
  recorded: string,
  live: string,
  contextAt: (offset: number) => Context,
): [id: string, value: string][] {
  if (!recorded.includes(`<${REMOVED_PREFIX}`)) return [];
  const markers = [...recorded.matchAll(MARKER)].filter(([, name]) => name!.startsWith('redacted'));
  let cursor = 0;
  return markers.flatMap(({ 0: marker, 1: name, 2: suffix, index }, number): [string, string][] => {
    const [previous, next] = [markers[number - 1], markers[number + 1]];
    const before = recorded.slice(previous ? previous.index + previous[0].length : 0, index);
    const after = recorded.slice(index + marker.length, next?.index);
    const lead = live.startsWith(before, cursor)
      ? ([cursor, before.length] as const)
      : find(
          live,
          cursor,
          BEFORE.map((length) => before.slice(-length)),
        );
    if (!lead) return [];
    const start = lead[0] + lead[1];
    const end =
      !next && live.endsWith(after)
        ? live.length - after.length
        : after
          ? find(
              live,
              start + 1,
              AFTER.map((length) => after.slice(0, length)),
            )?.[0]
          : undefined;
    if (end === undefined || end <= start) return [];
    cursor = end;
    return name!.startsWith(REMOVED_PREFIX)
      ? [[name!.slice(REMOVED_PREFIX.length), readValue(live.slice(start, end), suffix!, contextAt(index))]]
      : [];
  });
}

/** The value that `live` has for each marker in the URI, the headers and the body of `recorded`, where one can be told. */
export function alignedValues(recorded: CassetteRequest, live: CassetteRequest): [id: string, value: string][] {
  const uri = toBytes(recorded.uri);
  const hasBody =
    recorded.body.length <= MAX_INLINE_BYTES &&
    live.body.length <= MAX_INLINE_BYTES &&
    recorded.body.includes(REMOVED_PREFIX);
  return [
    ...(hasBody
      ? valuesIn(recorded.body.toString('latin1'), live.body.toString('latin1'), () => bodyContext(recorded.headers))
      : []),
    ...[...recorded.headers].flatMap(([name, value]) =>
      value.includes(REMOVED_PREFIX) ? valuesIn(value, live.headers.get(name) ?? '', () => []) : [],
    ),
    ...valuesIn(uri, toBytes(live.uri), (offset) => (uri.lastIndexOf('?', offset) === -1 ? [] : ['url'])),
  ];
}
