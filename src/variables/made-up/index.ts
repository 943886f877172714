// What only a cassette with the `generated` option loads.
export { Bindings } from './bindings';
export { Evidence } from './evidence';
export { GeneratedFinder } from './finder';
