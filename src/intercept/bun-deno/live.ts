import { ABANDONED } from '../../message/failure';
import { type HeaderList, headersFrom } from '../../message/headers';
import type { Capture } from '../../exchange/capture';
import { recordedFailure } from './errors';
import type { Receiver } from './receiver';

/** A live response on its way to both the caller and a capture. It is read whether or not the caller reads it. */
export class LiveFetch {
  private readonly controller = new AbortController();
  /** A capture would undo a coding again, so it has the header that names one only once the body is in. */
  private restoreCoding?: () => void;
  private isMuted = false;

  constructor(
    private readonly capture: Capture,
    private readonly receiver: Receiver,
    private readonly decodes: (headers: HeaderList) => boolean,
  ) {}

  /** Makes the request with `send`, and follows it to its end. */
  async run(send: (signal: AbortSignal) => Promise<Response>): Promise<void> {
    const { capture, receiver } = this;
    try {
      const response = await send(this.controller.signal);
      this.takeHead(response);
      for await (const chunk of response.body ?? []) {
        capture.data(chunk);
        receiver.data(chunk);
      }
      capture.end();
      receiver.end();
    } catch (error) {
      capture.fail(recordedFailure(error));
      if (!this.isMuted) receiver.fail(error);
    }
    this.restoreCoding?.();
  }

  /** Gives the request up, and does not tell the caller. */
  mute(): void {
    this.isMuted = true;
    this.stop();
  }

  stop(): void {
    this.capture.fail(ABANDONED);
    this.restoreCoding?.();
    this.controller.abort();
  }

  private takeHead({ status, statusText, headers: given }: Response): void {
    const headers = headersFrom(given);
    const captured = headers.copy();
    if (this.decodes(headers)) {
      captured.delete('content-encoding');
      this.restoreCoding = () => captured.set('content-encoding', headers.get('content-encoding')!);
    }
    this.capture.head(status, statusText, captured);
    this.receiver.head({ status, statusText, headers });
  }
}
