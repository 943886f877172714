import { readFileSync } from 'node:fs';
import { join } from 'node:path';

/** This package's version. */
export const VERSION: string = JSON.parse(readFileSync(join(__dirname, '../../package.json'), 'utf8')).version;

/** A command's arguments. */
export interface Input {
  paths: string[];
  /** The values of each flag that was given, in order. */
  flags: Record<string, string[] | undefined>;
}

/** One command. */
export interface Command {
  /** Its arguments, for the help. */
  usage: string;
  summary: string;
  /** `value` names a flag's value, if it has one. With `takesMany`, the words after it are its values too. */
  flags: Record<string, { value?: string; takesMany?: boolean; help: string }>;
  /** Resolves to whether all is well. Bad usage is an `ERR_CASSETTE_OPTION`. */
  run(input: Input): Promise<boolean>;
}
