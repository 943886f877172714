import type { Request } from './internals';

function ignore(): void {}

/** Ends a request with an error of ours, which must not crash a client that has stopped listening. */
export function abortRequest(request: Request, error: Error): void {
  request.on('error', ignore);
  request.res?.on('error', ignore);
  request.res?.destroy(error);
  request.destroy(error);
}
