import type { CassetteRequest } from '../message/message';
import { toBytes } from '../text/byte-strings';
import { digestMarker, isMarker, REDACTED, withoutDigests } from '../variables/markers';
import { anyOf, namesOf, type RedactOptions, requestNames, type SecretNames, suspectNames } from './find/names';
import type { Slot } from './find/slot';
import { editSlots } from './find/slots';

/** Values to save as `<NAME>` and fill in on replay. An unset or empty one is skipped. */
export type Placeholders = Record<string, string | undefined>;

export class SecretPolicy {
  /** The slots of requests, or `undefined` when redaction is off. */
  readonly inRequests?: SecretNames;
  /** The slots of responses that the user has named. Any other value there is judged by its looks. */
  readonly inResponses?: SecretNames;
  /** The slots that the user has named to keep, and a test for such a name. */
  readonly kept?: SecretNames;
  readonly keeps: (name: string) => boolean;
  private readonly options?: RedactOptions;
  /** Each placeholder's value by its name, both as byte strings. */
  readonly placeholders = new Map<string, string>();
  readonly placeholderNames = new Set<string>();
  private suspectedNames?: SecretNames;

  /** The secrets in `comparedHeaders`, which are in lower case, leave a digest. */
  constructor(
    redact: RedactOptions | boolean = true,
    placeholders: Placeholders = {},
    private readonly comparedHeaders: string[] = [],
  ) {
    const added = typeof redact === 'object' ? redact : undefined;
    const { keep } = added ?? {};
    this.options = added;
    this.keeps = anyOf(keep);
    if (keep?.length) this.kept = namesOf({ headers: keep, query: keep, fields: keep, cookies: keep });
    if (redact) this.inRequests = requestNames(added);
    if (added) this.inResponses = namesOf(added);
    for (const [name, value] of Object.entries(placeholders)) {
      const bare = toBytes(name.replace(/^<(.+)>$/, '$1'));
      this.placeholderNames.add(bare);
      if (value) this.placeholders.set(bare, toBytes(value));
    }
  }

  /** Every place that may hold a secret. */
  get suspected(): SecretNames {
    this.suspectedNames ??= suspectNames(this.options);
    return this.suspectedNames;
  }

  /** What takes the place of the value in a slot. */
  markerFor({ kind, name, value }: Slot): string {
    if (!this.comparedHeaders.includes(kind === 'cookie' ? kind : name) || (kind !== 'header' && kind !== 'cookie')) {
      return REDACTED;
    }
    if (!isMarker(value)) return digestMarker(value);
    return withoutDigests(value) === value ? REDACTED : value;
  }

  /** A request as matching sees it: a slot holds the same text whatever its value, so a dummy key matches a real one. */
  readonly blank = (request: CassetteRequest): CassetteRequest =>
    this.inRequests ? editSlots(request, this.inRequests, (slot) => this.markerFor(slot)) : request;
}
