// The words for a miss: what was asked, why nothing answers it, and the fix.
import { type Difference, differences, nearest } from '../matching/differences';
import type { MatchRules, Part } from '../matching/rules';
import type { CassetteRequest } from '../message/message';
import { hostnameOf, isLoopback } from '../message/uri';
import { printable } from '../platform/notices';
import type { ChosenMode } from './mode';
import type { Player, Recording } from './player';

const MAX_FIELDS = 10;
const MAX_VALUE = 100;

/** What explaining a miss needs to know of the cassette. */
export interface MissContext extends ChosenMode {
  /** The file, as messages name it. */
  label: string;
  exists: boolean;
  findsNearest: boolean;
  foreign: string | undefined;
  player: Player;
  rules: MatchRules;
  /** The requests without secrets, prepared for matching. */
  show(requests: CassetteRequest[]): CassetteRequest[];
}

const WHY_NONE: Record<ChosenMode['source'], string> = {
  option: 'as the mode option says',
  CASSETTE_MODE: 'as CASSETTE_MODE says',
  configure: 'as configure() says',
  CI: 'because CI is set',
  default: 'by default',
};

function whyNotRecorded({ mode, source }: ChosenMode): string {
  if (mode === 'none') return `The mode is none, ${WHY_NONE[source]}, which forbids recording.\n`;
  return source === 'option' ? `The mode option is ${mode}, which does not add to a cassette.\n` : '';
}

function howToRecord({ mode, source, exists, foreign, label }: MissContext): string {
  if (foreign) {
    return `To record it, convert this ${foreign} file first: npx cassette-deck convert ${JSON.stringify(label)} --out <dir>`;
  }
  const wanted = exists ? 'new_episodes' : 'once';
  const fix =
    source === 'option'
      ? `change that option to '${wanted}', or remove it and run with CASSETTE_MODE=${wanted}`
      : `run with CASSETTE_MODE=${wanted}`;
  const forbids = whyNotRecorded({ mode, source });
  return `${forbids}To record it, ${fix}${source === 'CI' ? ' on your own machine, and commit the cassette' : ''}.`;
}

/** Long values are shown from just before the first character in which they differ. */
function excerpts({ recorded, sent }: Difference): string[] {
  let same = 0;
  while (recorded && sent && same < recorded.length && recorded[same] === sent[same]) same++;
  const start = Math.max(recorded?.length ?? 0, sent?.length ?? 0) > MAX_VALUE && same > 30 ? same - 30 : 0;
  return [recorded, sent].map((value) =>
    value === undefined
      ? 'nothing'
      : printable(
          `${start ? '…' : ''}${value.slice(start, start + MAX_VALUE)}${value.length > start + MAX_VALUE ? '…' : ''}`,
        ),
  );
}

function listFields(found: Difference[]): string {
  const shown = found.slice(0, MAX_FIELDS);
  const names = shown.map(({ part, field }) => printable(field || part).slice(0, MAX_VALUE));
  const width = Math.max(...names.map((name) => name.length));
  const lines = shown.map((difference, index) => {
    const [recorded, sent] = excerpts(difference);
    return `  ${names[index]!.padEnd(width)}   recorded ${recorded}, sent ${sent}`;
  });
  return [...lines, ...(found.length > shown.length ? [`  and ${found.length - shown.length} more`] : [])].join('\n');
}

function volatileHint(found: Difference[]): string {
  const kinds: Part[] = ['query', 'headers', 'body'];
  if (
    found.length === 0 ||
    found.length > MAX_FIELDS ||
    found.some(({ part, field }) => !kinds.includes(part) || field === '')
  ) {
    return '';
  }
  const lists = kinds.flatMap((kind) => {
    const fields = found.filter(({ part }) => part === kind).map(({ field }) => `'${printable(field)}'`);
    return fields.length === 0 ? [] : [`${kind}: [${fields.join(', ')}]`];
  });
  return `\nIf ${found.length === 1 ? 'this field changes' : 'these fields change'} on every run, add volatile: { ${lists.join(', ')} }.`;
}

/** Recording again never helps when a server of the test's own gets a new port on every run. */
function portHint(found: Difference[]): string | undefined {
  const [{ part, recorded = '', sent = '' } = {}] = found;
  if (found.length !== 1 || part !== 'host' || hostnameOf(recorded) !== hostnameOf(sent) || !isLoopback(`//${sent}`)) {
    return undefined;
  }
  return (
    '\nIf the port changes on every run and this is the app under test, set ignoreLocalhost: true, so that it really runs.' +
    "\nIf it stands in for a remote server, set matchOn: ['method', 'path', 'query']."
  );
}

function pathHint(found: Difference[]): string | undefined {
  if (found.length !== 1 || found[0]!.part !== 'path') return undefined;
  return '\nIf a part of the path changes on every run, name its value in placeholders, or compare paths with a function in matchOn.';
}

function explainNearest(context: MissContext, live: CassetteRequest, near: Recording): string {
  const [sent, recorded] = context.show([live, near.subject]);
  const found = differences(context.rules, sent!, recorded!);
  const parts = [...new Set(found.map(({ part }) => part))];
  const subject = `The nearest, number ${near.number} of ${context.player.recordings.length}${near.played ? ' and already played' : ''},`;
  const hidden =
    context.rules.custom.length > 0
      ? 'is refused by a function in matchOn.'
      : 'differs only in a secret, which is not shown.';
  const reason =
    found.length === 0 ? hidden : `differs in its ${new Intl.ListFormat('en').format(parts)}:\n${listFields(found)}`;
  return `${subject} ${reason}\n\n${howToRecord(context)}${portHint(found) ?? pathHint(found) ?? volatileHint(found)}`;
}

/** The message for a request that a cassette can neither replay nor record. `subject` is it as matching sees it. */
export function explainMiss(context: MissContext, live: CassetteRequest, subject: CassetteRequest): string {
  const { label, player, rules } = context;
  const [shown] = context.show([live]);
  const line = `  ${printable(`${shown!.method} ${shown!.uri}`)}`;
  if (!context.exists) {
    return `The cassette ${label} does not exist, so nothing answers\n${line}\n\n${howToRecord(context)}`;
  }
  const played = player.find(live);
  if (played?.repeat) {
    return (
      `Every recording in ${label} of this request was already played:\n${line}\n\nThe last was number ${played.recording.number} of ${player.recordings.length}.\n\n` +
      `To play it again, set allowRepeats: true.\n${howToRecord(context)}`
    );
  }
  if (!context.findsNearest) return `No recording in ${label} matches\n${line}\n\n${howToRecord(context)}`;
  const near = nearest(
    rules,
    subject,
    [...player.recordings].sort((a, b) => Number(a.played) - Number(b.played)),
  );
  return `No recording in ${label} matches\n${line}\n\n${near ? explainNearest(context, live, near) : `The cassette is empty.\n\n${howToRecord(context)}`}`;
}
