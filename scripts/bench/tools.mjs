// Each tool with its default options. `load` imports it, and gives `(name, isRecording, run) => Promise`.
import { join } from 'node:path';
import { IS_NEWER_NODE, newest } from '../../test/support/newer-node/index.mjs';

const nockBack = (module) => async (dir) => {
  const { default: nock } = await import(module);
  nock.back.fixtures = dir;
  return async (name, isRecording, run) => {
    nock.back.setMode(isRecording ? 'record' : 'lockdown');
    const { nockDone } = await nock.back(`${name}.json`);
    await run();
    nockDone();
  };
};

async function polly(dir, client) {
  const adapter = client === 'fetch' ? 'adapter-fetch' : 'adapter-node-http';
  const imports = ['core', adapter, 'persister-fs'].map((name) => import(`@pollyjs/${name}`));
  const [{ Polly }, { default: Adapter }, { default: Persister }] = await Promise.all(imports);
  return async (name, isRecording, run) => {
    const instance = new Polly(name, {
      mode: isRecording ? 'record' : 'replay',
      recordIfMissing: isRecording,
      adapters: [Adapter],
      persister: Persister,
      persisterOptions: { fs: { recordingsDir: dir } },
    });
    await run();
    await instance.stop();
  };
}

async function vcrTest(dir) {
  const { FileStorage, RecordMode, VCR } = await import('vcr-test');
  const vcr = new VCR(new FileStorage(dir));
  return (name, isRecording, run) => {
    vcr.mode = isRecording ? RecordMode.once : RecordMode.none;
    return vcr.useCassette(name, run);
  };
}

async function snapshotAgent(dir) {
  const { setGlobalDispatcher, SnapshotAgent } = await import('undici');
  return async (name, isRecording, run) => {
    const agent = new SnapshotAgent({
      mode: isRecording ? 'record' : 'playback',
      snapshotPath: join(dir, `${name}.json`),
    });
    setGlobalDispatcher(agent);
    await run();
    await agent.close();
  };
}

async function cassetteDeck(dir, client, options) {
  const { useCassette } = await import('cassette-deck');
  return (name, isRecording, run) => useCassette(name, { dir, mode: isRecording ? 'once' : 'none', ...options }, run);
}

async function barePrototype(dir, client) {
  const { bare } = await import('./bare.mjs');
  return bare(dir, client);
}

/** The name of this package among the tools. */
export const OURS = 'cassette-deck';
/** The name under which requests go to the server, with no tool. */
export const LIVE = 'the live server';

/** The tools, by name. `only` names the client of one that works with no other. */
export const TOOLS = {
  [OURS]: { load: cassetteDeck },
  [LIVE]: { load: async () => (name, isRecording, run) => run() },
  'a bare prototype': { load: barePrototype },
  'nock.back 14': { load: nockBack('nock') },
  ...(IS_NEWER_NODE && { 'nock.back 15': { load: nockBack(newest('nock')) } }),
  'Polly.js': { load: polly },
  'vcr-test': { load: vcrTest },
  SnapshotAgent: { load: snapshotAgent, only: 'fetch' },
};
