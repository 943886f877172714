// The suite chooses its own modes, folders and routes, whatever the shell has set.
for (const name of Object.keys(process.env)) {
  if (/^(CI|CI_NODE_\w+|DEBUG|CASSETTE_\w+|NODE_USE_ENV_PROXY|\w+_proxy)$/i.test(name)) delete process.env[name];
}

const heard = [];
process.removeAllListeners('warning').on('warning', (warning) => heard.push(warning));

/** The package's notices that mention `text`. Node delivers a warning on the next tick. */
export async function notices(text) {
  await new Promise((resolve) => process.nextTick(resolve));
  return heard
    .filter(({ name, message }) => name === 'CassetteWarning' && message.includes(text))
    .map(({ message }) => message);
}

/** Every other warning, such as one about leaking listeners. */
export const otherWarnings = () => heard.filter(({ name }) => name !== 'CassetteWarning').map(({ message }) => message);

/** Sets variables until the end of a serial test. */
export function setEnv(t, variables) {
  Object.assign(process.env, variables);
  t.teardown(() => Object.keys(variables).forEach((name) => delete process.env[name]));
}
