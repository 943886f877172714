import { readFileSync } from 'node:fs';
import { join } from '../platform/builtins';

const manifest = readFileSync(join(__dirname, '../../package.json'), 'utf8');

export const VERSION: string = JSON.parse(manifest).version;

export interface Flag {
  /** The name of its value, if it has one. */
  value?: string;
  /** Whether the words after it are its values too. */
  takesMany?: boolean;
  help: string;
}

export interface Input {
  paths: string[];
  /** How many of the paths came before `--`, if that was given. */
  terminatorAt?: number;
  /** The values of each flag that was given, in order. */
  flags: Record<string, string[] | undefined>;
}

export interface Command {
  /** Its arguments, for the help. */
  usage: string;
  summary: string;
  flags: Record<string, Flag>;
  /** It prints no report of its own, so its help leaves `--json` out. */
  hasNoReport?: boolean;
  /** Resolves to whether all is well, or to an exit code. Bad usage is an `ERR_CASSETTE_OPTION`. */
  run(input: Input): Promise<boolean | number>;
}
