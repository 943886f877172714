import type { HeaderList } from '../headers';

/** As much of a message as its checksums depend on. */
export interface Parts {
  headers: HeaderList;
  body: Buffer;
  trailers?: HeaderList;
}
