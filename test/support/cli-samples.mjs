// Cassettes for the tests of the command.
import { written } from './scratch.mjs';

export const TOKEN = 'dummy-token-0123456789';
export const cassette = (...interactions) => ({ format: 1, interactions });
export const CLEAN = cassette(
  written('https://api.example.test/a', 'ok', { recordedAt: '2020-01-01T00:00:00Z' }),
  written('https://cdn.example.test/b'),
);
