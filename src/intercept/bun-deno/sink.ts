import { codingsOf, decode } from '../../message/coding';
import type { Failure } from '../../message/failure';
import type { HeaderList } from '../../message/headers';
import type { CassetteResponse } from '../../message/message';
import type { Sink } from '../playback';
import { fetchError, refusal } from './errors';
import type { Receiver } from './receiver';

/** Hands a replayed response to a caller of `fetch`, decoded where the runtime would decode it. */
export class FetchSink implements Sink {
  /** The codings to undo. A coded body is played with no pause, so it is gathered and decoded at once. */
  private codings?: string[];
  private readonly coded: Buffer[] = [];

  constructor(
    private readonly receiver: Receiver,
    private readonly decodes: (headers: HeaderList) => boolean,
  ) {}

  inform(): void {}

  head({ status, statusText }: CassetteResponse, headers: HeaderList): boolean {
    if (this.decodes(headers)) this.codings = codingsOf(headers);
    this.receiver.head({ status, statusText, headers });
    return true;
  }

  data(chunk: Buffer): boolean {
    if (this.codings) this.coded.push(chunk);
    else this.receiver.data(chunk);
    return true;
  }

  idle(): void {
    this.giveDecoded();
  }

  end(): void {
    this.giveDecoded();
    this.receiver.end();
  }

  fail(failure: Failure): void {
    this.giveDecoded();
    this.receiver.fail(fetchError(failure, this.receiver.hasHead));
  }

  abort(error: Error): void {
    this.receiver.fail(refusal(error));
  }

  private giveDecoded(): void {
    if (!this.codings || this.coded.length === 0) return;
    const body = decode(Buffer.concat(this.coded.splice(0)), this.codings, true);
    if (body) this.receiver.data(body);
    else this.receiver.fail(new TypeError(`The body is not in its content coding, ${this.codings.join(', ')}.`));
  }
}
