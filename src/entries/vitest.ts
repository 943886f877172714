// cassette-deck/vitest for CommonJS, from which Vitest can't be loaded.
import { unsupportedRunner } from '../runners/runner';

throw unsupportedRunner('vitest', "to be imported, not required. Name it in Vitest's setupFiles");
