// Clients of the proxy, and of the commands that are built on it.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import http from 'node:http';
import net from 'node:net';
import { join } from 'node:path';
import { buffer, text } from 'node:stream/consumers';
import test from 'ava';
import { withoutCassette } from 'cassette-deck';
import { HttpsProxyAgent } from 'https-proxy-agent';
import { childEnvironment, ROOT, runNode } from './processes.mjs';

const COMMAND = join(ROOT, 'dist/cli/main.js');

/** Declares a test, which is skipped where `program` is missing. */
export function testWith(program, title, implementation) {
  const isInstalled = spawnSync(program, ['--version']).status === 0;
  if (isInstalled) test(title, implementation);
  else test.skip(`${title} (${program} is not installed)`, implementation);
}

/** The value of `Proxy-Authorization` for a proxy's URL. */
export function authorizationFor(url) {
  const { username, password } = new URL(url);
  return `Basic ${btoa(`${username}:${password}`)}`;
}

/** Starts a request to a proxy, as another process would: unseen by the cassettes of this one. */
export function openThrough(proxy, url, { headers, ...options } = {}) {
  const { hostname, port } = new URL(proxy.url);
  const all = { Host: new URL(url).host, 'Proxy-Authorization': authorizationFor(proxy.url), ...headers };
  return withoutCassette(() => http.request({ hostname, port, path: url, agent: false, headers: all, ...options }));
}

/** Ends a request, and reads its whole reply. */
export async function replyTo(request, body) {
  const [response] = await once(request.end(body), 'response');
  const bytes = await buffer(response);
  const { statusCode: status, headers, rawHeaders, trailers } = response;
  return { status, headers, rawHeaders, trailers, bytes, text: String(bytes) };
}

/** Sends a request through a proxy, and reads its whole reply. */
export const through = (proxy, url, { body, ...options } = {}) => replyTo(openThrough(proxy, url, options), body);

/** The options that send a request through a tunnel of a proxy. */
export const tunnelled = (proxy) => ({ agent: new HttpsProxyAgent(proxy.url), ca: proxy.ca });

/** Writes bytes to the port of `url`, and resolves to all that comes back before the other side closes. */
export function sendRaw(url, bytes) {
  const socket = net.connect(new URL(url).port, '127.0.0.1');
  socket.write(bytes, 'latin1');
  return text(socket);
}

/** Runs the command to its end, with its cassettes in `dir`. */
export const deckIn = (dir, args, env) => runNode([COMMAND, ...args], { cwd: dir, env: { CASSETTE_DIR: dir, ...env } });

/** Starts the command, and resolves once it has printed something. `ended` resolves to its code and its stderr. */
export async function startDeck(t, dir, args, env) {
  const settings = { cwd: dir, env: childEnvironment({ CASSETTE_DIR: dir, ...env }) };
  const child = spawn(process.execPath, [COMMAND, ...args], settings);
  t.teardown(() => child.kill());
  const ended = Promise.all([once(child, 'exit'), text(child.stderr)]).then(([[code], stderr]) => ({ code, stderr }));
  const first = await Promise.race([once(child.stdout, 'data'), ended]);
  if (first.stderr !== undefined) throw new Error(`The command ended early: ${first.stderr}`);
  return { child, ended, firstOutput: String(first[0]) };
}
