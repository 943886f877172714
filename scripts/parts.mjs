// How the source is cut into parts, and how those are packed into one file. src/entries/core.ts runs each part when a
// name in it is first read, so a test file that sends no request pays for little more than the hooks.

/**
 * The first pattern that matches a path in src/ names its part. Where a file lands changes only the speed, unless it
 * reads the process's state as it loads: such a file belongs in `hooks` or `cassette`.
 */
const PARTS = [
  // What every process runs, a child too.
  ['hooks', /^(errors|limits|platform\/|options\/|project\/(project|versions|caller))/],
  ['hooks', /^scope\/(ownership|scope|own-servers|shifted-time|failures|pending)\./],
  ['hooks', /^intercept\/(lifecycle|route|hooks\/|(http|http2|undici|grpc)\/hook|nock-msw\/(gate|emitters|agent))/],
  ['hooks', /^intercept\/(http\/(socket-pool|memory-socket)|http2\/connect|undici\/closing|grpc\/(channel|readiness))/],
  ['hooks', /^children\/(join-parent|remote-scope|spawn-hooks|spawn-binding|tickets|shells)/],
  // What an import runs, and a test that has no file and sends nothing.
  ['cassette', /^cassette\/(config\/|open|cassette-scope|use-cassette|explain\/exit-notice)/],
  ['cassette', /^(project\/|runners\/[^/]+$|stubs\/use-stubs|simulate\/(simulate|errors))/],
  ['cassette', /^storage\/(open|load|format\/text|disk\/(leftovers|atomic-write|foreign-places))/],
  ['cassette', /^(scope\/(ignore|refusing-scope|history|miss-error)|secrets\/(policy|find\/name|restore\/placeh))/],
  ['cassette', /^(matching\/(rules|url-pattern)|generated\/kinds|message\/(interaction|body\/field)\.)/],
  // One for each runner, transport and feature.
  ['$1', /^runners\/known\/(ava|jest|mocha|node-test|playwright|vitest).*/],
  ['$1', /^intercept\/(http|http2|undici|grpc|websocket|bun-deno|nock-msw(?!\/answerer))\/.*/],
  ['$1', /^(runners|children|proxy|drift|generated|stubs|simulate)\/.*/],
  ['foreign', /^storage\/foreign\//],
  // What a miss, a recording and a request with a body add to a replay.
  ['explain', /^(cassette\/explain\/(?!stale-replies|save-notices|lookalike)|matching\/.*differences)/],
  ['record', /^(cassette\/(record\/|explain\/(save-notices|lookalike))|order\/note-order|storage\/(save|revision))/],
  [
    'record',
    /^storage\/(disk\/(?!batch-reader|side-files)|format\/(format-writer|document-text|json-(form|text)|pieces|spelling\/learn))/,
  ],
  ['redaction', /^secrets\/(remove\/|find\/(places|surroundings|suspects|value-|short-echoes))/],
  [
    'bodies',
    /^(text\/(?!value-search)|secrets\/(?!markers|restore\/stand-ins)|message\/(body\/(?!parsers\/json\.|kinds\/json)|rewrite))/,
  ],
  ['exchange', /^(intercept|scope|message|text)\//],
  ['replay', /^(cassette|matching|order|secrets|storage(?!\/export))\//],
];

/** The part of a file, or `undefined` for one that stays with the entry that imports it. */
export function partOf(path) {
  const [name, pattern] = PARTS.find(([, each]) => each.test(path)) ?? [];
  return name?.startsWith('$') ? path.replace(pattern, name) : name;
}

const PART = /require\("[./]+([\w-]+)\.part\.js"\)/g;
const NAMED_PART = new RegExp(`^(?:const (\\w+) = )?${PART.source};$`, 'gm');
const BUILTIN = /require\(("node:\w+")\)/g;
/** Rolldown's helper copies every property of a module that has a default import. Node's own are their own default. */
const DEFAULT_IMPORT = /^(node_\w+) = require_rolldown_runtime\.__toESM\(\1\);$/gm;
const DEFAULT_USE = /\b(node_\w+)\.default\b/g;
const EXPORT = /^Object\.defineProperty\(exports, "([\w$]+)", \{\n.*\n.*\n\t\treturn ([\w$]+);\n\t\}\n\}\);$/gm;

/** A chunk's code, with a stand-in for each part that it requires. The first read puts the part in its place. */
export function withLazyParts(code, load) {
  const standIn = (variable, name) =>
    `let ${variable} = new Proxy({}, { get: (_, key) => (${variable} = ${load}("${name}"))[key] });`;
  return code
    .replace(NAMED_PART, (_, variable, name) => (variable ? standIn(variable, name) : ''))
    .replace(PART, `${load}("$1")`)
    .replace(DEFAULT_IMPORT, '')
    .replace(DEFAULT_USE, '$1');
}

/**
 * The source of each part by its name, as a function of its exports and of the loader. Each line keeps its number, for
 * source maps. `hooks` requires Node's modules for all the others, before a test can mock one or its runner has ended.
 */
export function asFunctions(chunks) {
  const others = chunks.filter(({ name }) => name !== 'hooks');
  const builtins = new Set(others.flatMap(({ code }) => [...code.matchAll(BUILTIN)].map(([, name]) => name)));
  const handedOn = [...builtins].map((name) => `\nexports[${name}] = require(${name});`).join('');
  const sources = chunks.map(({ name, code }) => {
    const own = name === 'hooks' ? code + handedOn : code.replace(BUILTIN, 'part("hooks")[$1]');
    const body = withLazyParts(own, 'part').replace(EXPORT, 'exports.$1 = $2;');
    return [name, `function (exports, part) {${body}\n}`];
  });
  return Object.fromEntries(sources);
}

/** These stand first, where a search finds them soonest. */
const MOST_USED = ['hooks', 'node-test', 'vitest', 'cassette', 'undici', 'http', 'exchange', 'replay'];

/** The file of parts, from the source of each by its name. The loader searches for the line before one. */
export function pack(parts) {
  const names = new Set([...MOST_USED, ...Object.keys(parts)]);
  const sections = [...names].map((name) => `\n// part\nexports["${name}"] =\n${parts[name]}`);
  return `'use strict';${sections.join('')}\n// part\n`;
}
