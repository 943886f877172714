#!/usr/bin/env node
// The cassette-deck command. Exit codes: 0 fine, 1 findings, 2 bad usage.
import { parseArgs, type ParseArgsConfig } from 'node:util';
import { CassetteError, codeOf, messageOf } from '../errors';
import { optionError, suggest } from '../options/check';
import { type Command, type Flag, type Input, VERSION } from './command';
import { check } from './commands/check';
import { convert } from './commands/convert';
import { diff } from './commands/diff';
import { init } from './commands/init';
import { list } from './commands/list';
import { prune } from './commands/prune';
import { run } from './commands/run';
import { scrub } from './commands/scrub';
import { serve } from './commands/serve';
import { show } from './commands/show';
import { test } from './commands/test';
import { columns, complain, say } from './output';

// From the words after a command's name to its paths and flags.

function tokensOf(args: string[], flags: Record<string, Flag>): NonNullable<ReturnType<typeof parseArgs>['tokens']> {
  const options: ParseArgsConfig['options'] = { help: { type: 'boolean', short: 'h' } };
  for (const [name, { value }] of Object.entries(flags)) options[name] ??= { type: value ? 'string' : 'boolean' };
  try {
    return parseArgs({ args, options, allowPositionals: true, tokens: true }).tokens;
  } catch (error) {
    const unknown = /^Unknown option '(.*?)'/.exec(messageOf(error))?.[1];
    const known = Object.keys(flags).map((name) => `--${name}`);
    throw optionError(unknown ? `Unknown option ${unknown}. ${suggest(unknown, known)}` : messageOf(error));
  }
}

/** Sorts arguments into paths and the values of `flags`. Refuses any other flag. */
function parseArguments(args: string[], flags: Record<string, Flag>): Input {
  const input: Input = { paths: [], flags: {} };
  // A plain word is a path, unless it follows a flag that takes many values.
  let words = input.paths;
  for (const token of tokensOf(args, flags)) {
    if (token.kind === 'positional') {
      words.push(token.value);
    } else if (token.kind === 'option-terminator') {
      input.terminatorAt = input.paths.length;
      words = input.paths;
    } else {
      const flag = flags[token.name]!;
      if (token.value === '') throw optionError(`${token.rawName} needs a value: ${token.rawName} <${flag.value}>.`);
      const values = input.flags[token.name] ?? [];
      values.push(token.value ?? '');
      input.flags[token.name] = values;
      words = flag.takesMany ? values : input.paths;
    }
  }
  return input;
}

const COMMANDS: Record<string, Command> = { test, list, show, check, scrub, convert, prune, init, run, serve, diff };

const HELP_FLAG = { help: 'Show this help.' };
const COMMON_FLAGS: Command['flags'] = { json: { help: 'Report as JSON.' }, help: HELP_FLAG };

const EXIT_FINE = 0;
const EXIT_FINDINGS = 1;
const EXIT_BAD_USAGE = 2;

function overview(): string[] {
  const rows = Object.entries(COMMANDS).map(([name, { summary }]) => [`  ${name}`, summary]);
  return [
    'Usage: cassette-deck <command> [options]',
    '',
    ...columns(rows),
    '',
    'Run cassette-deck <command> --help for its options.',
    'Exit codes: 0 fine, 1 findings, 2 bad usage.',
  ];
}

function helpFor(name: string, { usage, summary, flags, hasNoReport }: Command): string[] {
  const common: Command['flags'] = hasNoReport ? { help: HELP_FLAG } : COMMON_FLAGS;
  const rows = Object.entries({ ...flags, ...common }).map(([flag, { value, help }]) => [
    value ? `  --${flag} <${value}>` : `  --${flag}`,
    help,
  ]);
  return [`Usage: cassette-deck ${name} ${usage}`, '', summary, '', ...columns(rows)];
}

async function main([name, ...args]: string[]): Promise<number> {
  if (name === undefined) {
    complain(overview().join('\n'));
    return EXIT_BAD_USAGE;
  }
  if (name === '--version' || name === '-v') {
    say([VERSION]);
    return EXIT_FINE;
  }
  if (name === 'help' && args.length > 0) return main([args[0]!, '--help']);
  if (name === '--help' || name === '-h' || name === 'help') {
    say(overview());
    return EXIT_FINE;
  }
  if (!Object.hasOwn(COMMANDS, name)) {
    throw optionError(`Unknown command "${name}". ${suggest(name, Object.keys(COMMANDS))}`);
  }
  const command = COMMANDS[name]!;
  const input = parseArguments(args, { ...command.flags, ...COMMON_FLAGS });
  if (input.flags.help) {
    say(helpFor(name, command));
    return EXIT_FINE;
  }
  const outcome = await command.run(input);
  if (typeof outcome === 'number') return outcome;
  return outcome ? EXIT_FINE : EXIT_FINDINGS;
}

// A reader such as `head` may close the pipe early.
process.stdout.on('error', (error) => {
  if (codeOf(error) !== 'EPIPE') throw error;
});

main(process.argv.slice(2)).then(
  (code) => {
    process.exitCode = code;
  },
  (error: unknown) => {
    if (!(error instanceof CassetteError)) throw error;
    complain(messageOf(error));
    process.exitCode = error.code === 'ERR_CASSETTE_OPTION' ? EXIT_BAD_USAGE : EXIT_FINDINGS;
  },
);
