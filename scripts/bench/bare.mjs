// The least that any recorder with this file format and with scopes could do. It has no matching beyond the path, no
// redaction, no checks and no streams. It shows how much of a time is Node's own work.
import { AsyncLocalStorage } from 'node:async_hooks';
import { readFileSync } from 'node:fs';
import { Agent } from 'node:http';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { Duplex } from 'node:stream';

const GLOBAL_DISPATCHER = Symbol.for('undici.globalDispatcher.1');

const require = createRequire(import.meta.url);
const scope = new AsyncLocalStorage();

function keep(interactions, uri, headers, text) {
  interactions.push({ request: { uri }, response: { headers, body: { json: JSON.parse(text) } } });
}

function responseText({ headers, body }) {
  let head = 'HTTP/1.1 200 OK';
  for (let at = 0; at < headers.length; at += 2) head += `\r\n${headers[at]}: ${headers[at + 1]}`;
  return `${head}\r\n\r\n${JSON.stringify(body.json)}`;
}

function recordHttp() {
  const { addRequest } = Agent.prototype;
  Agent.prototype.addRequest = function (req, options) {
    const interactions = scope.getStore();
    req.prependOnceListener('response', (res) => {
      let text = '';
      res.on('data', (chunk) => {
        text += chunk;
      });
      res.on('end', () => keep(interactions, req.path, res.rawHeaders, text));
    });
    addRequest.call(this, req, options);
  };
}

function replayHttp() {
  Agent.prototype.addRequest = (req) => {
    const response = scope.getStore().get(req.path);
    const socket = new Duplex({ read() {}, write: (chunk, encoding, done) => done() });
    socket.setTimeout = () => {};
    req.onSocket(socket);
    setImmediate(() => socket.push(responseText(response)));
  };
}

function recordFetch() {
  const live = globalThis[GLOBAL_DISPATCHER];
  const dispatch = (options, handler) => {
    const interactions = scope.getStore();
    const { onHeaders, onData, onComplete } = handler;
    let headers;
    let text = '';
    Object.assign(handler, {
      onHeaders(status, rawHeaders, ...rest) {
        headers = rawHeaders.map(String);
        return onHeaders.call(this, status, rawHeaders, ...rest);
      },
      onData(chunk) {
        text += chunk;
        return onData.call(this, chunk);
      },
      onComplete(trailers) {
        keep(interactions, options.path, headers, text);
        return onComplete.call(this, trailers);
      },
    });
    return live.dispatch(options, handler);
  };
  globalThis[GLOBAL_DISPATCHER] = { dispatch };
}

function replayFetch() {
  const dispatch = ({ path }, handler) => {
    const { headers, body } = scope.getStore().get(path);
    const rawHeaders = headers.map((text) => Buffer.from(text));
    handler.onConnect(() => {});
    setImmediate(() => {
      handler.onHeaders(200, rawHeaders, () => {}, 'OK');
      handler.onData(Buffer.from(JSON.stringify(body.json)));
      handler.onComplete([]);
    });
  };
  globalThis[GLOBAL_DISPATCHER] = { dispatch };
}

const HOOKS = {
  'node:http': { record: recordHttp, replay: replayHttp },
  fetch: { record: recordFetch, replay: replayFetch },
};

async function record(path, run) {
  const interactions = [];
  await scope.run(interactions, run);
  await require('fs-extra').outputFile(path, JSON.stringify({ interactions }, null, 2));
}

function replay(path, run) {
  const { interactions } = JSON.parse(readFileSync(path, 'latin1'));
  const responses = new Map(interactions.map(({ request, response }) => [request.uri, response]));
  return scope.run(responses, run);
}

/** Gives a function that runs `run` in a cassette in `dir`. A process either records or replays. */
export function bare(dir, client) {
  let isHooked = false;
  return (name, isRecording, run) => {
    if (!isHooked) HOOKS[client][isRecording ? 'record' : 'replay']();
    isHooked = true;
    const path = join(dir, `${name}.json`);
    return isRecording ? record(path, run) : replay(path, run);
  };
}
