// A file in format 1, for tests to edit and to damage.
export const URL = 'http://127.0.0.1:2/';
export const INTERACTION = {
  recordedAt: '2026-01-31T09:00:00Z',
  request: { method: 'GET', uri: URL, headers: ['Accept: */*'] },
  response: { status: 200, statusText: 'OK', headers: ['Content-Length: 7'], body: { text: 'größe' } },
};
export const CLEAN = `${JSON.stringify({ format: 1, interactions: [INTERACTION] }, null, 2)}\n`;
