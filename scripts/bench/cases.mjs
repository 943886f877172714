// The benchmark's cases. Each gets a runner, and resolves to the rows of a table.
import { statSync } from 'node:fs';
import { join } from 'node:path';
import {
  measureCommands,
  measureEmptyCommands,
  measureFolder,
  measureMisses,
  measureSummary,
  measureWaiting,
} from './commands.mjs';
import { measureHeaps } from './heap.mjs';
import { PARTS } from './profile.mjs';
import { DOWNLOAD_BYTES } from './replies.mjs';
import { measureProxy } from './proxy.mjs';
import { median } from './runner.mjs';
import { measureSetUps } from './set-ups.mjs';
import { LIVE, OURS, TOOLS } from './tools.mjs';

const CLIENTS = ['node:http', 'fetch'];
const MIB = 1024 * 1024;

const ms = (time) => `${Math.round(time)} ms`;
const mb = (bytes) => `${Math.round(bytes / 1e6)} MB`;
const times = (ratio) => `${ratio.toFixed(ratio < 10 ? 2 : 1)}×`;

/** The same job for each tool that works with `client`, by the tool's name. */
function jobsFor(job, client, tools) {
  const jobs = {};
  for (const [tool, { only }] of Object.entries(TOOLS)) {
    if (tools.includes(tool) && (only === undefined || only === client)) jobs[tool] = { ...job, tool, client };
  }
  return jobs;
}

/** A tool's time, its ratio to ours, and its process's peak memory. */
function resultCells(tool, results) {
  const result = results[tool];
  if (!result) return ['-', '-', '-'];
  if (!result.time) return ['fails', '-', '-'];
  return [ms(result.time), times(result.time / results[OURS].time), mb(result.peak)];
}

/** Every tool on one job, with each time beside ours. */
const everyTool =
  (job) =>
  async (run, { tools }) => {
    const resultsByClient = [];
    for (const client of CLIENTS) resultsByClient.push(await run(jobsFor(job, client, tools)));
    const rows = [['Tool', ...CLIENTS.flatMap((client) => [client, 'To ours', 'Peak'])]];
    for (const tool of tools) {
      const cells = resultsByClient.flatMap((results) => resultCells(tool, results));
      rows.push([tool, ...cells]);
    }
    return rows;
  };

const JOBS = {
  replay: { count: 1000 },
  record: { count: 1000, isRecording: true },
  many: { cassettes: 500, count: 3 },
};

async function profiles(run) {
  const rows = [['Case', ...Object.values(PARTS)]];
  for (const [name, job] of Object.entries(JOBS)) {
    for (const client of CLIENTS) {
      const { ours } = await run({ ours: { ...job, client, tool: OURS, isProfiled: true } });
      const shareOf = (part) => median(ours.results.map(({ shares }) => shares[part]));
      rows.push([`\`${name}\`, ${client}`, ...Object.keys(PARTS).map((part) => `${Math.round(shareOf(part) * 100)}%`)]);
    }
  }
  return rows;
}

async function scale(run) {
  const kinds = {
    'Distinct GETs': {},
    'POSTs to one URL': { posts: true },
    'The same, matching on `body`': { posts: true, options: { matchOn: ['method', 'uri', 'body'] } },
  };
  const rows = [['Requests', '1,000', '10,000', 'Time grows', 'Memory grows', 'File grows']];
  for (const [name, kind] of Object.entries(kinds)) {
    const { small, large } = await run({
      small: { ...kind, tool: OURS, client: 'node:http', count: 1000 },
      large: { ...kind, tool: OURS, client: 'node:http', count: 10_000 },
    });
    const size = ({ dir }) => statSync(join(dir, 'tape-0.json')).size;
    rows.push([
      name,
      `${ms(small.time)}, ${mb(small.memory)}`,
      `${ms(large.time)}, ${mb(large.memory)}`,
      times(large.time / small.time),
      times(large.memory / small.memory),
      times(size(large) / size(small)),
    ]);
  }
  return rows;
}

async function download(run) {
  const rows = [['Client', 'Live', 'Recording', 'Replaying']];
  for (const client of CLIENTS) {
    const job = { work: 'download', client, tool: OURS };
    const results = await run({ live: { ...job, tool: LIVE }, record: { ...job, isRecording: true }, replay: job });
    rows.push([client, ...Object.values(results).map(({ memory }) => times(memory / DOWNLOAD_BYTES))]);
  }
  return rows;
}

async function largeBodies(run) {
  const download = { tool: OURS, client: 'node:http', work: 'download', isRecording: true };
  const upload = { tool: OURS, client: 'node:http', work: 'upload' };
  const { json, binary, parsable, unparsable } = await run({
    json: { ...download, kind: 'json' },
    binary: { ...download, kind: 'binary' },
    parsable: { ...upload, size: 31 * MIB },
    unparsable: { ...upload, size: 33 * MIB },
  });
  const beside = (first, second) => [ms(first.time), ms(second.time), times(first.time / second.time)];
  return [
    ['Job', 'The first', 'The second', 'Ratio'],
    ['Recording 100 MB of JSON with escapes, and of binary', ...beside(json, binary)],
    ['Matching an equal JSON body of 31 MiB, and of 33 MiB', ...beside(parsable, unparsable)],
  ];
}

async function messages(run) {
  const rows = [['Messages', 'Live', 'Replaying', 'Ratio']];
  for (const count of [10_000, 100_000]) {
    const job = { work: 'messages', client: 'node:http', count };
    const { live, replay } = await run({ live: { ...job, tool: LIVE }, replay: { ...job, tool: OURS } });
    rows.push([count.toLocaleString('en'), ms(live.time), ms(replay.time), times(replay.time / live.time)]);
  }
  return rows;
}

/** Each feature at a usual size and at ten times that, against the job that it should cost little more than. */
async function features(run) {
  const generated = { generated: ['uuid', 'timestamp'] };
  const kinds = {
    '`accept` on prompts, against live': [200, (count) => ({ work: 'prompts', count, options: { mode: 'accept' } })],
    '`generated` on events, against live': [2000, (count) => ({ work: 'stream', count, options: generated })],
    "`generated` on a WebSocket's echoes, against live": [
      1000,
      (count) => ({ work: 'echoes', count, options: generated }),
    ],
    '`generated` on an unchanged upload, in KiB, against none': [
      2400,
      (count) => ({ work: 'namedUpload', size: count * 1024, options: generated }),
      { tool: OURS, options: undefined },
    ],
  };
  const rows = [['Feature', 'Size', 'With it', 'Against', 'Ratio', 'Peak']];
  for (const [name, [usual, jobFor, other = { tool: LIVE }]] of Object.entries(kinds)) {
    for (const count of [usual, 10 * usual]) {
      const job = { ...jobFor(count), client: 'fetch', tool: OURS };
      const { own, against } = await run({ own: job, against: { ...job, ...other } });
      rows.push([
        name,
        count.toLocaleString('en'),
        ms(own.time),
        ms(against.time),
        times(own.time / against.time),
        mb(own.peak),
      ]);
    }
  }
  return rows;
}

async function children(run) {
  const job = { work: 'children', client: 'node:http', count: 10 };
  const { plain, covered } = await run({
    plain: { ...job, tool: LIVE },
    covered: { ...job, tool: OURS, options: { children: true } },
  });
  const each = [plain.time, covered.time, covered.time - plain.time].map((time) => ms(time / job.count));
  return [['Without the package', 'With `children`', 'Later by'], each];
}

async function imports(run) {
  const { ours, nock } = await run(
    { ours: { work: 'import', module: OURS }, nock: { work: 'import', module: 'nock' } },
    3,
  );
  return [
    [OURS, 'nock 14', 'Ratio'],
    [ms(ours.time), ms(nock.time), times(ours.time / nock.time)],
  ];
}

async function afterUse(run) {
  const rows = [['Client', 'Without the package', 'After a cassette', 'Ratio']];
  for (const client of CLIENTS) {
    const job = { work: 'afterUse', client, count: 3000 };
    const { without, after } = await run({ without: { ...job, tool: LIVE }, after: { ...job, tool: OURS } }, 3);
    rows.push([client, ms(without.time), ms(after.time), times(after.time / without.time)]);
  }
  return rows;
}

/** The cases, by the names that the command line takes. */
export const CASES = {
  command: { title: 'The whole command', measure: (_, setting) => measureCommands(setting) },
  empty: { title: 'The same suite with no requests', measure: (_, setting) => measureEmptyCommands(setting) },
  waiting: { title: 'A suite that backs off for 60 s', measure: (_, setting) => measureWaiting(setting) },
  summary: { title: 'What cassette-deck test adds', measure: (_, setting) => measureSummary(setting) },
  folder: { title: 'Recording 5,000 tests into one folder', measure: (_, setting) => measureFolder(setting) },
  replay: { title: 'Replaying 1,000 replies', measure: everyTool(JOBS.replay) },
  record: { title: 'Recording 1,000 replies, with the save', measure: everyTool(JOBS.record) },
  many: { title: 'Replaying 500 cassettes of 3 replies', measure: everyTool(JOBS.many) },
  features: { title: 'Features', measure: features },
  misses: { title: 'A suite whose URLs have all changed', measure: (_, setting) => measureMisses(setting) },
  profile: { title: 'Where the time goes', measure: profiles },
  scale: { title: 'Replaying ten times as many, over node:http', measure: scale },
  download: { title: 'Peak memory for a 100 MB download, in bodies', measure: download },
  large: { title: 'Large bodies, over node:http', measure: largeBodies },
  messages: { title: "A WebSocket's messages", measure: messages },
  children: { title: 'Running an empty Node child', measure: children },
  proxy: {
    title: "Replaying another process's requests through the proxy",
    measure: (_, { root, rounds, origin }) => measureProxy(root, rounds, origin),
  },
  setups: { title: "What a runner's set-up adds", measure: (_, { root, rounds }) => measureSetUps(root, rounds * 2) },
  heap: { title: 'The heap after 5,000 tests', measure: (_, { root, origin }) => measureHeaps(root, origin) },
  import: { title: 'Importing', measure: imports },
  idle: { title: '3,000 live requests with nothing open', measure: afterUse },
};
