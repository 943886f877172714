import { CassetteScope, load } from '../../cassette/cassette-scope';
import { resolveSettings, setSetUpDefaults } from '../../cassette/config/settings';
import { runInScope } from '../../intercept/lifecycle';
import { optionError } from '../../options/check';
import { proxyOf } from '../../proxy/proxy';
import { runProgram } from '../child';
import type { Command } from '../command';

export const run: Command = {
  usage: '<name> -- <command>',
  summary: 'Run any program behind a proxy that records and replays its requests.',
  flags: {},
  hasNoReport: true,
  async run({ paths, flags, terminatorAt }) {
    const [name, program, ...args] = paths;
    if (terminatorAt !== 1 || !name || !program) {
      throw optionError(
        "run needs a cassette's name, two dashes and a command: cassette-deck run <name> -- <command>.",
      );
    }
    if (flags.json) throw optionError("run prints only its command's output, so it has no --json. Leave that out.");
    // Many Node clients ignore proxy variables, and would go live.
    setSetUpDefaults({ children: true });
    const settings = resolveSettings({}, undefined);
    const scope = new CassetteScope(await load({ name }, settings));
    return runInScope(scope, async () => {
      const { env } = await proxyOf(scope);
      const code = await runProgram(program, args, { ...process.env, ...env });
      if (code !== 0) scope.withhold('failed');
      return code || Number(scope.isDiscarded);
    });
  },
};
