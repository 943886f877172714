// From the words after a command's name to its paths and flags.
import { parseArgs, type ParseArgsConfig } from 'node:util';
import { optionError, suggest } from '../options/check';
import type { Flag, Input } from './command';

/** A flag as it was typed. */
interface FlagToken {
  name: string;
  rawName: string;
  value: string | undefined;
  /** Whether the value came after an equals sign. */
  inlineValue: boolean | undefined;
}

function parserOptions(flags: Record<string, Flag>): ParseArgsConfig['options'] {
  const options: ParseArgsConfig['options'] = {};
  for (const [name, { value }] of Object.entries(flags)) {
    const type = value ? 'string' : 'boolean';
    options[name] = name === 'help' ? { type, short: 'h' } : { type };
  }
  return options;
}

function findFlag({ name, rawName }: FlagToken, flags: Record<string, Flag>): Flag {
  if (Object.hasOwn(flags, name)) return flags[name]!;
  const spellings = Object.keys(flags).map((known) => `--${known}`);
  throw optionError(`Unknown option ${rawName}. ${suggest(rawName, spellings)}`);
}

function checkValue({ rawName, value, inlineValue }: FlagToken, flag: Flag): void {
  if (flag.value) {
    const isNextFlag = !inlineValue && value?.startsWith('--');
    if (!value || isNextFlag) throw optionError(`${rawName} needs a value: ${rawName} <${flag.value}>.`);
  } else if (value !== undefined) {
    throw optionError(`${rawName} takes no value.`);
  }
}

/** Sorts arguments into paths and the values of `flags`. Refuses any other flag. */
export function parseArguments(args: string[], flags: Record<string, Flag>): Input {
  const { tokens } = parseArgs({ args, options: parserOptions(flags), strict: false, tokens: true });
  const input: Input = { paths: [], flags: {} };
  // A plain word is a path, unless it follows a flag that takes many values.
  let words = input.paths;
  for (const token of tokens) {
    if (token.kind === 'positional') {
      words.push(token.value);
    } else if (token.kind === 'option-terminator') {
      input.terminatorAt = input.paths.length;
      words = input.paths;
    } else {
      const flag = findFlag(token, flags);
      checkValue(token, flag);
      const values = input.flags[token.name] ?? [];
      values.push(token.value ?? '');
      input.flags[token.name] = values;
      words = flag.takesMany ? values : input.paths;
    }
  }
  return input;
}
