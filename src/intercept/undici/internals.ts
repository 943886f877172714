// The parts of undici 6, 7 and 8 that the hook uses. Node's fetch runs on a private copy, which has no types.
import type { Method } from '../../platform/patches';

export interface DispatchOptions {
  origin?: string | URL;
  path: string;
  method: string;
  headers?: unknown;
  body?: unknown;
  query?: Record<string, string>;
  servername?: string | null;
  upgrade?: string | null;
  signal?: { aborted?: boolean } | null;
  maxRedirections?: number;
  headersTimeout?: number | null;
  bodyTimeout?: number | null;
}

/** A Client or a Pool. */
export interface Dispatcher {
  closed?: boolean;
  destroyed?: boolean;
}

/** A dispatch handler: `onConnect` and its kin up to undici 7, or `onRequestStart` and its kin from 7 on. */
export type Handler = Partial<
  Record<
    | 'onConnect'
    | 'onHeaders'
    | 'onData'
    | 'onComplete'
    | 'onError'
    | 'onUpgrade'
    | 'onRequestUpgrade'
    | 'onRequestStart'
    | 'onResponseStart'
    | 'onResponseData'
    | 'onResponseEnd'
    | 'onResponseError'
    | 'onResponseStarted'
    | 'onBodySent'
    | 'onRequestSent',
    Method
  >
>;

/** What a Client makes of a dispatch. The connection calls its methods, which call the handler's. */
export interface CoreRequest extends Handler {
  aborted: boolean;
  origin: string | URL;
  path: string;
  method: string;
  headers: unknown;
  body: unknown;
  /** If set, the request is aborted with it before a byte is sent. */
  error?: Error;
}

export type Send = (options: DispatchOptions, handler: Handler) => boolean;
