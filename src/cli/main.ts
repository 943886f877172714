#!/usr/bin/env node
// The cassette-deck command. Exit codes: 0 fine, 1 findings, 2 bad usage.
import { parseArgs } from 'node:util';
import { CassetteError, codeOf, messageOf } from '../errors';
import { optionError, suggest } from '../options/check';
import { check } from './check';
import { type Command, type Input, VERSION } from './command';
import { convert } from './convert';
import { list } from './list';
import { columns, complain, say } from './output';
import { prune } from './prune';
import { scrub } from './scrub';
import { show } from './show';

const COMMANDS: Record<string, Command> = { list, show, check, scrub, convert, prune };

const COMMON_FLAGS: Command['flags'] = { json: { help: 'Report as JSON.' }, help: { help: 'Show this help.' } };

function overview(): string[] {
  return [
    'Usage: cassette-deck <command> [options]',
    '',
    ...columns(Object.entries(COMMANDS).map(([name, { summary }]) => [`  ${name}`, summary])),
    '',
    'Run cassette-deck <command> --help for its options.',
    'Exit codes: 0 fine, 1 findings, 2 bad usage.',
  ];
}

function helpFor(name: string, { usage, summary, flags }: Command): string[] {
  const rows = Object.entries({ ...flags, ...COMMON_FLAGS }).map(([flag, { value, help }]) => [
    `  --${flag}${value ? ` <${value}>` : ''}`,
    help,
  ]);
  return [`Usage: cassette-deck ${name} ${usage}`, '', summary, '', ...columns(rows)];
}

function parse(args: string[], { flags: own }: Command): Input {
  const known = { ...own, ...COMMON_FLAGS };
  const options = Object.fromEntries(
    Object.entries(known).map(([name, { value }]) => [
      name,
      { type: value ? ('string' as const) : ('boolean' as const), ...(name === 'help' && { short: 'h' }) },
    ]),
  );
  const input: Input = { paths: [], flags: {} };
  let open: string[] | undefined;
  for (const token of parseArgs({ args, options, strict: false, tokens: true }).tokens) {
    if (token.kind === 'positional') (open ?? input.paths).push(token.value);
    else open = undefined;
    if (token.kind !== 'option') continue;
    if (!Object.hasOwn(known, token.name))
      throw optionError(
        `Unknown option ${token.rawName}. ${suggest(
          token.rawName,
          Object.keys(known).map((name) => `--${name}`),
        )}`,
      );
    const { value, takesMany } = known[token.name]!;
    if (value && (!token.value || (!token.inlineValue && token.value.startsWith('--'))))
      throw optionError(`${token.rawName} needs a value: ${token.rawName} <${value}>.`);
    if (!value && token.value !== undefined) throw optionError(`${token.rawName} takes no value.`);
    (input.flags[token.name] ??= []).push(token.value ?? '');
    if (takesMany) open = input.flags[token.name];
  }
  return input;
}

async function run([name, ...args]: string[]): Promise<number> {
  if (name === '--version' || name === '-v') return (say([VERSION]), 0);
  if (name === 'help' && args.length > 0) return run([args[0]!, '--help']);
  if (name === '--help' || name === '-h' || name === 'help') return (say(overview()), 0);
  if (name === undefined) return (complain(overview().join('\n')), 2);
  if (!Object.hasOwn(COMMANDS, name))
    throw optionError(`Unknown command "${name}". ${suggest(name, Object.keys(COMMANDS))}`);
  const command = COMMANDS[name]!;
  const input = parse(args, command);
  if (input.flags.help) return (say(helpFor(name, command)), 0);
  return (await command.run(input)) ? 0 : 1;
}

// A reader such as `head` may close the pipe early.
process.stdout.on('error', (error) => {
  if (codeOf(error) !== 'EPIPE') throw error;
});

run(process.argv.slice(2)).then(
  (code) => (process.exitCode = code),
  (error: unknown) => {
    if (!(error instanceof CassetteError)) throw error;
    complain(messageOf(error));
    process.exitCode = error.code === 'ERR_CASSETTE_OPTION' ? 2 : 1;
  },
);
