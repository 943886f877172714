// What only a cassette with the `generated` option loads.
export { Bindings } from './bindings';
export { GeneratedFinder } from './finder';
export { Survey } from './survey';
