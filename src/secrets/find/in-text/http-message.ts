import { Content } from '../../../message/body/content';
import { shifted } from '../../../text/edits';
import { headerSlots } from '../in-headers';
import { uriSlots } from '../in-uri';
import { type Finder, type Slot, type TextSyntax, textWithNames } from '../slot';

const FIRST_LINE =
  /^(\s*[A-Z]{3,7} )((?:\/|https?:\/\/)\S*)(?: HTTP\/[\d.]+)?(?=\r?\n|$)|^\s*HTTP\/[\d.]+ \d{3}|^(?:CONNECT|STOMP)(?=\r?\n)/;
const HEADER_LINE = /^([\w-]+):[ \t]*([^\r\n]*)/gm;

export function headSlots(head: string, finder: Finder): Slot[] {
  return [...head.matchAll(HEADER_LINE)].flatMap(({ 0: line, 1: name, 2: value, index }) =>
    headerSlots(name!, value!, finder).map((slot) => shifted(slot, index + line.length - value!.length)),
  );
}

/** A whole request or response inside another, as in a batch, or STOMP's frame that logs in. */
export const httpMessageText: TextSyntax = {
  slots(content, finder) {
    if (!/^\s*(?:[A-Z]{3,7} (?:\/|https?:)|HTTP\/\d|(?:CONNECT|STOMP)\r?\n)/.test(content.start)) return undefined;
    const text = textWithNames(content, finder.names);
    const [firstLine, method = '', target = ''] = FIRST_LINE.exec(text) ?? [];
    if (firstLine === undefined) return undefined;
    const blank = /\r?\n\r?\n/g;
    blank.lastIndex = firstLine.length;
    const bodyStart = blank.test(text) ? blank.lastIndex : text.length;
    const head = text.slice(0, bodyStart);
    const body = new Content(text.slice(bodyStart), /^content-type:[ \t]*(.*)/im.exec(head)?.[1]);
    return [
      ...uriSlots(target, finder).map((slot) => shifted(slot, method.length)),
      ...headSlots(head, finder),
      ...finder.inContent(body).map((slot) => shifted(slot, bodyStart)),
    ];
  },
};
