// What every runner's set-up does to the process.
import type { Config } from '../cassette/config/options';
import { guardOutside } from '../cassette/config/outside';
import { applyConfig, setSetUpDefaults } from '../cassette/config/settings';
import { detachFromParent } from '../children/join-parent';
import { hookChildren } from '../children/spawn-hooks';
import { holdHooks } from '../intercept/lifecycle';
import { mainGlobal } from '../platform/realm';
import { projectOf } from '../project/project';
import { type Neighbour, tellIfUntested } from '../project/versions';

/** What a set-up adds for tests that nobody wrapped. It sees every server start, and not only a callback's. */
const DEFAULTS: Config = { outside: 'block', forbidden: 'refuse', children: true, ignoreOwnServers: true };

/** Where the set-up that is in force leaves its undoing. A runner may load this package anew for each test file. */
const UNDO = Symbol.for('cassette-deck.undo-set-up');
const shared = mainGlobal as { [UNDO]?: () => void };

export function endSetUp(): void {
  const undo = shared[UNDO];
  delete shared[UNDO];
  undo?.();
}

/** Guards what no test owns, and keeps the hooks in, for the project that `file` is in. */
export function beginSetUp(file: string | undefined, runner?: Neighbour): void {
  endSetUp();
  if (runner) {
    detachFromParent();
    tellIfUntested(runner);
  }
  const releaseHooks = holdHooks();
  shared[UNDO] = () => {
    setSetUpDefaults({});
    guardOutside(undefined);
    releaseHooks();
  };
  // A test file may keep its own reference to Worker, so this can't wait for the first test.
  hookChildren();
  setSetUpDefaults(DEFAULTS);
  applyConfig(projectOf(file));
}
