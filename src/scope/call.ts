import type { Interaction } from '../message/interaction';

/** One request that a cassette or a stub saw, with what came of it. */
export type Call = Pick<Interaction, 'request' | 'response' | 'error' | 'messages'>;
