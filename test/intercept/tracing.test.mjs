// An in-process app under OpenTelemetry, which wraps the `emit` of every HTTP server.
import test from 'ava';
import { MOMENTS, runBeside } from '../support/neighbours.mjs';
import { tape } from '../support/scratch.mjs';
import { serve } from '../support/servers.mjs';

const TRACER = `
  const { HttpInstrumentation } = await import('@opentelemetry/instrumentation-http');
  let traced = 0;
  const tracer = new HttpInstrumentation({ ignoreIncomingRequestHook: () => void traced++ });
  (await import('node:module')).createRequire(process.cwd() + '/')('http');
`;

/** The app listens outside the cassette's callback, as one that a whole suite shares does. */
const CALLS = `
  const { withoutCassette } = await import('cassette-deck');
  const app = http.createServer(async (req, res) => res.end(await viaFetch(url + '/up')));
  await withoutCassette(() => once(app.listen(0, '127.0.0.1'), 'listening'));
  const own = 'http://127.0.0.1:' + app.address().port + '/own';
  const answers = [await viaFetch(own), await viaHttp(own)];
  tracer.disable();
  return [...answers, await viaHttp(own), traced];
`;

for (const moment of MOMENTS) {
  test(`an app's own requests are replayed with OpenTelemetry loaded ${moment}`, async (t) => {
    const [server, cassette] = [await serve(t), tape(t)];
    const options = "ignore: [({ uri }) => uri.endsWith('/own')]";
    for (const mode of ['once', 'none']) {
      const script = { url: server.url, dir: cassette.dir, mode, load: TRACER, moment, options, body: CALLS };
      t.deepEqual(await runBeside(script), ['1 GET /up', '2 GET /up', '3 GET /up', 2]);
    }
    t.is(server.requests.length, 3);
  });
}
