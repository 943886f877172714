// The `shared` option: requests, such as a login, that all tests get from one cassette.
import type { UrlPattern } from '../matching/url-pattern';
import { wasAccepted } from '../message/interaction';
import type { CassetteRequest } from '../message/message';
import { addTo } from '../platform/groups';
import { IgnoreList } from '../scope/ignore';
import { CREDENTIAL_FIELDS } from '../secrets/find/name-rules';
import { planFor, planForShared } from './config/mode';
import { joinRedact, type Settings } from './config/settings';
import { Deck, type DeckHost } from './deck';
import { open, type Opened } from './open';

/** A shared cassette, with the requests that go to it. */
export interface OpenedShared {
  opened: Opened;
  patterns: readonly UrlPattern[];
}

/**
 * The decks that hold a live login which is not saved yet, by their file. A client may keep its token from a test that
 * failed for one that passes, so the next test that passes saves it.
 */
const unsaved = new Map<string, Deck[]>();

/** Opens the cassettes that a test's own shares. A test that may record gets live answers from them. */
export async function openShared({ settings, plan }: Opened): Promise<OpenedShared[]> {
  if (settings.mode === 'off') return [];
  const sharedSettings: Settings = {
    ...settings,
    mode: plan.records ? 'new_episodes' : settings.mode,
    allowRepeats: true,
    requireAllPlayed: false,
    expiresIn: Infinity,
    // A login's token is a secret whatever it looks like, and the test that logs in may never use it.
    redact: settings.redact !== false && joinRedact(settings.redact, { fields: CREDENTIAL_FIELDS }),
  };
  const sharedPlan = plan.records
    ? planForShared(plan, Boolean(settings.clock))
    : planFor(plan.verifies || plan.accepts ? settings.mode : 'none', 'present');
  const shared: OpenedShared[] = [];
  for (const [name, patterns] of Object.entries(settings.shared!)) {
    const opened = await open({ name }, sharedSettings);
    const interactions = plan.records ? [] : opened.interactions;
    shared.push({ patterns, opened: { ...opened, interactions, plan: sharedPlan, isShared: true } });
  }
  return shared;
}

export class SharedDecks {
  private readonly decks: { deck: Deck; requests: IgnoreList }[];

  constructor(
    shared: OpenedShared[],
    private readonly host: DeckHost,
  ) {
    this.decks = shared.map(({ opened, patterns }) => ({
      deck: new Deck(opened, host),
      requests: new IgnoreList({ ignore: patterns }),
    }));
  }

  /** The deck that a request goes to, if it is shared. */
  deckFor({ uri }: CassetteRequest): Deck | undefined {
    return this.decks.find(({ requests }) => requests.covers(uri))?.deck;
  }

  get all(): Deck[] {
    return this.decks.map(({ deck }) => deck);
  }

  review(): Error | undefined {
    return this.decks.map(({ deck }) => deck.review()).find(Boolean);
  }

  /** Keeps what was recorded for the next save, and notes the secrets in it for every cassette. */
  setAside(): void {
    for (const deck of this.all.filter((each) => each.opened.plan.records && each.recorder.hasRecorded)) {
      addTo(unsaved, deck.opened.path, deck);
      deck.recorder.rememberSecrets();
    }
  }

  /** Saves what waits for these files, and removes from them what this scope's calls have shown to be a secret. */
  async save(): Promise<void> {
    for (const { recorder } of this.all.filter(({ opened }) => opened.plan.accepts)) {
      if (recorder.hasChanges) await recorder.save(this.host.calls);
    }
    for (const { deck: own } of this.decks.filter(({ deck }) => deck.opened.plan.records)) {
      const waiting = unsaved.get(own.opened.path) ?? [];
      unsaved.delete(own.opened.path);
      const passed = waiting.filter((deck) => deck === own || deck.recorder.interactions.every(wasAccepted));
      for (const deck of passed) await deck.recorder.save(this.host.calls);
      if (passed.length === 0 && own.recorder.wouldRemoveMore(this.host.calls)) {
        await own.recorder.save(this.host.calls);
      }
    }
  }
}
