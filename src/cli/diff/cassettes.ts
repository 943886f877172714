// From two cassettes to the interactions that were added, removed or changed.
import type { Config } from '../../cassette/config/options';
import { pairInteractions } from '../../drift/pairing';
import { asDifference, compareReplies } from '../../drift/replies';
import { compareFields, type Difference } from '../../matching/differences';
import { NormalRequest } from '../../matching/normal-request';
import { MatchRules } from '../../matching/rules';
import { stepsOf } from '../../message/body/field';
import type { Interaction } from '../../message/interaction';
import { GeneratedFinder } from '../../variables/made-up/finder';
import { answerFields, FieldDiff } from './fields';

export interface Change {
  kind: 'added' | 'removed' | 'changed';
  interaction: Interaction;
  /** Its places in the old and the new cassette, from 1. */
  oldNumber?: number;
  newNumber?: number;
  differences: Difference[];
}

export interface FileDiff {
  /** As it is shown. */
  path: string;
  changes: Change[];
}

function answerOf({ response }: Interaction): ReturnType<typeof answerFields> {
  return response ? answerFields(response) : [];
}

/** What is `volatile` or `generated` in a request is no change. */
function rulesFor({ volatile, generated }: Config, all: Interaction[]): MatchRules {
  if (!generated?.length) return new MatchRules(['method', 'uri'], volatile);
  const times = new Set(all.flatMap(({ recordedAt }) => recordedAt?.getTime() ?? []));
  const finder = new GeneratedFinder(generated, [...times]);
  const rules = new MatchRules(['method', 'uri'], volatile, finder);
  for (const { request } of all) finder.learn(new NormalRequest(request, rules));
  return rules;
}

/** What differs, in the order of the new cassette and then of the old. With `byShape`, what `verify` would tell. */
export function diffCassettes(before: Interaction[], after: Interaction[], config: Config, byShape: boolean): Change[] {
  const rules = rulesFor(config, [...before, ...after]);
  const fieldDiff = new FieldDiff(rules);
  const excused = (config.volatile?.body ?? []).map(stepsOf);
  const partners = pairInteractions(before, after, rules, byShape);
  const unpaired = new Map(before.map((interaction, index) => [interaction, index + 1]));
  const changes: Change[] = [];
  for (const [index, interaction] of after.entries()) {
    const old = partners.get(interaction);
    const newNumber = index + 1;
    if (!old) {
      const differences = compareFields('body', [], answerOf(interaction));
      changes.push({ kind: 'added', interaction, newNumber, differences });
      continue;
    }
    const differences = byShape
      ? compareReplies(old, interaction, excused).map(asDifference)
      : fieldDiff.compare(old, interaction);
    if (differences.length > 0) {
      changes.push({ kind: 'changed', interaction, oldNumber: unpaired.get(old), newNumber, differences });
    }
    unpaired.delete(old);
  }
  for (const [interaction, oldNumber] of unpaired) {
    changes.push({ kind: 'removed', interaction, oldNumber, differences: [] });
  }
  return byShape ? changes.filter(({ kind }) => kind === 'changed') : changes;
}
