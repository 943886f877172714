import { stepsOf } from '../field';
import type { ContainerKind } from '../kind';
import { boundaryOf, partsOf } from '../parsers/multipart';

/** A multipart body. Each part is a body in its own right. */
export const multipartKind: ContainerKind = {
  name: 'multipart',
  isStream: false,
  knows: ({ type }) => boundaryOf(type) !== undefined,
  pieces: ({ type, bytes }) =>
    partsOf(type, bytes)?.map(({ name: given, filename, type = '', start, end }, index, parts) => {
      // Parts without names, as in a batch, go by their number.
      const name = given || String(index);
      return {
        name,
        steps: stepsOf(name),
        start,
        end,
        type,
        labels: { filename },
        headStart: parts[index - 1]?.end ?? 0,
        isFile: filename !== undefined && !/json|^multipart\//i.test(type) && !/\.(?:jsonl|ndjson)$/.test(filename),
      };
    }),
};

/** A whole HTTP response, as a part of the answer to a batch is. */
export const httpReplyKind: ContainerKind = {
  name: 'an HTTP response',
  isStream: false,
  knows: ({ type, start }) => /^application\/http\b/i.test(type ?? '') && start.startsWith('HTTP/'),
  pieces({ byteString }) {
    const head = /^[^]*?\r?\n\r?\n/.exec(byteString)?.[0];
    if (head === undefined) return undefined;
    const type = /^content-type:[ \t]*(.*)/im.exec(head)?.[1];
    const end = Math.max(byteString.trimEnd().length, head.length);
    const labels = { head: head.replace(/^content-length:.*\r?\n/im, '').trimEnd() };
    return [{ name: 'body', steps: [], type, labels, headStart: 0, start: head.length, end }];
  },
};
