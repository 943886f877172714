// Where the time of a measurement goes, by a CPU profile of it.
import { Session } from 'node:inspector/promises';

const SAMPLE_MICROSECONDS = 250;

/** The parts of a time, in the order of the table. */
export const PARTS = {
  node: 'Node and the caller',
  file: 'Reading, or saving and secrets',
  hooks: 'Hooks in and out',
  ours: 'Our other code',
  garbage: 'Collecting garbage',
  waiting: 'Waiting',
};

/** Everything that these functions call counts as their part. */
const ENTRIES = {
  openCassette: 'file',
  save: 'file',
  saveToFile: 'file',
  withClaim: 'file',
  installHooks: 'hooks',
  undoPatches: 'hooks',
};
const BY_ENGINE = { '(garbage collector)': 'garbage', '(idle)': 'waiting' };

const isOurs = ({ url }) => url.includes('/dist/');

/** The part that a stack belongs to, given innermost first. A native function counts as its caller. */
function partOf(stack) {
  const entry = stack.find((frame) => isOurs(frame) && Object.hasOwn(ENTRIES, frame.functionName));
  if (entry) return ENTRIES[entry.functionName];
  const script = stack.find(({ url }) => url !== '');
  if (script) return isOurs(script) ? 'ours' : 'node';
  return BY_ENGINE[stack[0].functionName] ?? 'node';
}

function sharesOf({ nodes, samples, timeDeltas }) {
  const stacks = new Map([[nodes[0].id, [nodes[0].callFrame]]]);
  const byId = new Map(nodes.map((node) => [node.id, node]));
  for (const [id, stack] of stacks) {
    for (const child of byId.get(id).children ?? []) stacks.set(child, [byId.get(child).callFrame, ...stack]);
  }
  // The first interval is the profiler's own start.
  const intervals = timeDeltas.with(0, 0);
  const total = intervals.reduce((sum, interval) => sum + interval);
  const shares = Object.fromEntries(Object.keys(PARTS).map((part) => [part, 0]));
  samples.forEach((id, index) => {
    shares[partOf(stacks.get(id))] += intervals[index] / total;
  });
  return shares;
}

/** Runs `work`, and gives the share of its time that each part took. */
export async function profile(work) {
  const session = new Session();
  session.connect();
  await session.post('Profiler.enable');
  await session.post('Profiler.setSamplingInterval', { interval: SAMPLE_MICROSECONDS });
  await session.post('Profiler.start');
  await work();
  const stopped = await session.post('Profiler.stop');
  return sharesOf(stopped.profile);
}
