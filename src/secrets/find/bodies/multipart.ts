import { type Part, partsOf } from '../../../message/multipart';
import { shifted } from '../../../text/edits';
import type { BodyKind, Finder, Slot } from '../slot';

function partSlots(bytes: Buffer, { name, type = '', start, end }: Part, finder: Finder): Slot[] {
  if (finder.names.field(name)) {
    return [{ kind: 'field', name, start, end, value: bytes.toString('latin1', start, end) }];
  }
  return finder.inContent({ bytes: bytes.subarray(start, end), type }).map((slot) => shifted(slot, start));
}

/** A multipart body: a part with a secret name is a slot, and any other is a body in its own right. */
export const multipartBody: BodyKind = {
  slots: ({ bytes, type }, _, finder) => partsOf(type, bytes)?.flatMap((part) => partSlots(bytes, part, finder)),
};
