// The least that any recorder with this file format and with scopes could do over node:http. It has no matching beyond
// the path, no redaction, no checks and no streams. It shows how much of a time is Node's own work.
import { AsyncLocalStorage } from 'node:async_hooks';
import { readFileSync } from 'node:fs';
import { Agent } from 'node:http';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { Duplex } from 'node:stream';

const require = createRequire(import.meta.url);
const { addRequest } = Agent.prototype;
const scope = new AsyncLocalStorage();

async function record(path, run) {
  const interactions = [];
  Agent.prototype.addRequest = function (req, options) {
    req.prependOnceListener('response', (res) => {
      let text = '';
      res.on('data', (chunk) => {
        text += chunk;
      });
      res.on('end', () => {
        const response = { headers: res.rawHeaders, body: { json: JSON.parse(text) } };
        scope.getStore().push({ request: { uri: req.path }, response });
      });
    });
    addRequest.call(this, req, options);
  };
  await scope.run(interactions, run);
  await require('fs-extra').outputFile(path, JSON.stringify({ interactions }, null, 2));
}

function responseText({ headers, body }) {
  let head = 'HTTP/1.1 200 OK';
  for (let at = 0; at < headers.length; at += 2) head += `\r\n${headers[at]}: ${headers[at + 1]}`;
  return `${head}\r\n\r\n${JSON.stringify(body.json)}`;
}

function replay(path, run) {
  const { interactions } = JSON.parse(readFileSync(path, 'latin1'));
  const responses = new Map(interactions.map(({ request, response }) => [request.uri, response]));
  Agent.prototype.addRequest = (req) => {
    const response = scope.getStore().get(req.path);
    const socket = new Duplex({ read() {}, write: (chunk, encoding, done) => done() });
    socket.setTimeout = () => {};
    req.onSocket(socket);
    setImmediate(() => socket.push(responseText(response)));
  };
  return scope.run(responses, run);
}

/** Gives a function that runs `run` in a cassette in `dir`. */
export function bare(dir) {
  return (name, isRecording, run) => {
    const path = join(dir, `${name}.json`);
    return isRecording ? record(path, run) : replay(path, run);
  };
}
