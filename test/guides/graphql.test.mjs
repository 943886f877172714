import test from 'ava';
import { buildSchema, graphql } from 'graphql';
import { Reader, sendJson } from '../support/guides.mjs';
import { serve } from '../support/servers.mjs';

const schema = buildSchema(`
  type Product { price: Int, stock: Int }
  type Order { id: ID }
  type Query { product(name: String!): Product }
  type Mutation { order(id: ID!, name: String!): Order }
`);

test('the GraphQL guide records a changed query again, and places its order only once', async (t) => {
  const orders = [];
  const rootValue = {
    product: ({ name }) => ({ price: { lamp: 12, desk: 90 }[name], stock: 3 }),
    order({ id }) {
      orders.push(id);
      return { id };
    },
  };
  const server = await serve(t, async (req, res, body) => {
    const { query, variables } = JSON.parse(body);
    sendJson(res, await graphql({ schema, rootValue, source: query, variableValues: variables }));
  });
  const reader = new Reader(t, 'docs/guides/graphql.md', { replace: { 'https://api.example.com': server.url } });
  await reader.follow('Set up the project');
  await reader.follow('Record');
  await reader.follow('Change a query', { exitCode: 1 });
  t.notRegex(reader.output, /volatile/);
  t.is(server.requests.length, 3);
  await reader.follow('Record the change');
  t.deepEqual([server.requests.length, orders.length], [5, 1]);

  await server.stop();
  await reader.follow('Replay');
  t.regex(reader.output, /pass 2\b/);
  reader.assertFinished();
});
