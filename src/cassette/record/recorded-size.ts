import type { Exchange } from '../../exchange/exchange';
import { sizeInDocument } from '../../storage/format/format-writer';
import { fileSizeError } from '../../storage/format/text';
import type { Opened } from '../open';

/** A new request looks at no more earlier ones than this, however many are still open. */
const MAX_LOOKED_AT = 64;

/** Adds up the bodies of finished exchanges, so that a recording which can't fit in a file stops early. */
export class RecordedSize {
  private readonly uncounted: Exchange[] = [];
  private size = 0;

  constructor(private readonly opened: Opened) {}

  /** Set once it is known that the recording does not fit in a file. */
  get error(): Error | undefined {
    return fileSizeError(this.opened.path, this.size);
  }

  /** Takes on a request that is going live, and counts those before it. */
  add(exchange: Exchange): void {
    // A hook may replace any body.
    if (this.opened.settings.beforeRecord) return;
    for (const earlier of this.uncounted.splice(0, MAX_LOOKED_AT)) {
      if (!earlier.capture?.isDone) this.uncounted.push(earlier);
      else if (!earlier.isTooLarge) this.count(earlier);
    }
    this.uncounted.push(exchange);
  }

  private count({ call: { request, response } }: Exchange): void {
    const hasSideFiles = !this.opened.settings.storage;
    this.size += sizeInDocument(request, hasSideFiles);
    if (response) this.size += sizeInDocument(response, hasSideFiles);
  }
}
