// Makes requests in turn on one connection, through HTTP_PROXY if that is set, and prints how long they took.
import { once } from 'node:events';
import http from 'node:http';
import { text } from 'node:stream/consumers';
import { replyFor } from './replies.mjs';

const [origin, count] = process.argv.slice(2);
const proxy = process.env.HTTP_PROXY && new URL(process.env.HTTP_PROXY);
const { hostname, port } = proxy ?? new URL(origin);
const agent = new http.Agent({ keepAlive: true });
const headers = { Host: new URL(origin).host };
if (proxy) headers['Proxy-Authorization'] = `Basic ${btoa(`${proxy.username}:${proxy.password}`)}`;

const start = performance.now();
for (let id = 0; id < Number(count); id++) {
  const path = `${proxy ? origin : ''}/items/${id}`;
  const [response] = await once(http.get({ hostname, port, path, headers, agent }), 'response');
  if ((await text(response)) !== replyFor(id)) throw new Error(`Reply ${id} is wrong.`);
}
console.log(performance.now() - start);
agent.destroy();
