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
      res
        .on('data', (chunk) => (text += chunk))
        .on('end', () =>
          scope.getStore().push({
            request: { uri: req.path },
            response: { headers: res.rawHeaders, body: { json: JSON.parse(text) } },
          }),
        );
    });
    addRequest.call(this, req, options);
  };
  await scope.run(interactions, run);
  await require('fs-extra').outputFile(path, JSON.stringify({ interactions }, null, 2));
}

function replay(path, run) {
  const responses = new Map(
    JSON.parse(readFileSync(path, 'latin1')).interactions.map(({ request, response }) => [request.uri, response]),
  );
  Agent.prototype.addRequest = (req) => {
    const { headers, body } = scope.getStore().get(req.path);
    const socket = Object.assign(new Duplex({ read() {}, write: (chunk, encoding, done) => done() }), {
      setTimeout() {},
    });
    req.onSocket(socket);
    setImmediate(() =>
      socket.push(
        `HTTP/1.1 200 OK${headers.map((item, at) => (at % 2 ? `: ${item}` : `\r\n${item}`)).join('')}\r\n\r\n${JSON.stringify(body.json)}`,
      ),
    );
  };
  return scope.run(responses, run);
}

export const bare = (dir) => (name, isRecording, run) =>
  (isRecording ? record : replay)(join(dir, `${name}.json`), run);
