// What few cassettes need, and so is not loaded with the rest.
import { lazyChunk } from '../platform/dependencies';

/* eslint-disable @typescript-eslint/no-require-imports */

/** Recording, and the words for what went wrong. */
export const beyondReplay = lazyChunk((): typeof import('./beyond-replay') => require('./beyond-replay.js'));

export const generatedChunk = lazyChunk((): typeof import('../variables/made-up') => require('./generated.js'));

export const driftChunk = lazyChunk((): typeof import('../drift/verifier') => require('./drift.js'));
export const proxyChunk = lazyChunk((): typeof import('../proxy/proxy') => require('./proxy.js'));
