export { configure } from './cassette/options';
export { useCassette } from './cassette/use-cassette';
export { CassetteError, CassetteMissError } from './errors';
export { withoutCassette } from './scope/ownership';
export { readCassette } from './storage/load';

export type { Mode } from './cassette/mode';
export type { CassetteOptions } from './cassette/options';
export type { Cassette } from './cassette/use-cassette';
export type { HeaderList } from './message/headers';
export type { Interaction } from './message/interaction';
export type { CassetteRequest, CassetteResponse } from './message/message';
export type { Call } from './scope/scope';
export type { CassetteStorage } from './storage/save';
