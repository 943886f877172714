// A save's work on bodies, done while the next response is awaited.
import { isUtf8 } from 'node:buffer';
import { MAX_INLINE_BYTES } from '../../limits';
import { keepResultsFor } from '../../message/body/memo';
import { CassetteRequest, type Message } from '../../message/message';
import { nextTurn } from '../../platform/clock';
import type { Exchange } from '../../scope/exchange';
import { bodySlots } from '../../secrets/find/slots';
import { shapedInBody } from '../../secrets/find/value-shapes';
import { writeAhead } from '../../storage/format/format-writer';
import { fileSizeError } from '../../storage/format/text';
import type { Opened } from '../open';

/** One turn of the event loop looks at no more exchanges than this, and stops once it has passed this many bytes. */
const EXCHANGES_PER_TURN = 64;
const BYTES_PER_TURN = 256 * 1024;

/** Searches and writes the bodies of finished exchanges, and so learns early if the file would be too large. */
export class EarlySaveWork {
  private readonly opened: Opened;
  private waiting: Exchange[] = [];
  private isScheduled = false;
  /** The least that the bodies so far take in the file. */
  private size = 0;

  constructor(opened: Opened) {
    this.opened = opened;
  }

  /** Set once it is known that the recording does not fit in a file. */
  get sizeError(): Error | undefined {
    return fileSizeError(this.opened.path, this.size);
  }

  /** A request is going live, so there is time for those before it. */
  add(exchange: Exchange): void {
    const { beforeRecord, timing } = this.opened.settings;
    // A hook may replace any body, and recorded delays must be the server's alone.
    if (beforeRecord || timing) return;
    this.waiting.push(exchange);
    if (this.isScheduled || this.waiting.length === 1) return;
    this.isScheduled = true;
    nextTurn(() => this.workOneTurn());
  }

  /** Nothing more will go live. The save does what is left. */
  stop(): void {
    this.waiting = [];
  }

  private workOneTurn(): void {
    this.isScheduled = false;
    const sizeAtStart = this.size;
    for (const exchange of this.waiting.splice(0, EXCHANGES_PER_TURN)) {
      const hasTime = this.size - sizeAtStart < BYTES_PER_TURN;
      if (!hasTime || !exchange.capture?.isDone) this.waiting.push(exchange);
      else if (!exchange.isTooLarge) this.workOn(exchange);
    }
  }

  private workOn({ call }: Exchange): void {
    try {
      this.workOnBody(call.request);
      if (call.response) this.workOnBody(call.response);
    } catch {
      // The save meets the same fault, and fails the cassette with it.
    }
  }

  private workOnBody(message: Message): void {
    const { body } = message;
    const { policy, settings } = this.opened;
    if (body.length === 0) return;
    // Remembering takes a copy, which a large body is not worth.
    const isRemembered = body.length <= MAX_INLINE_BYTES && isUtf8(body);
    if (isRemembered) keepResultsFor(body);
    this.size += writeAhead(message, !settings.storage);
    if (!isRemembered || !policy.inRequests) return;
    shapedInBody(message);
    bodySlots(message, policy.suspected);
    if (message instanceof CassetteRequest) bodySlots(message, policy.inRequests);
  }
}
