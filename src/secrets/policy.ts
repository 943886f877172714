import type { CassetteRequest } from '../message/message';
import { toBytes } from '../text/byte-strings';
import { namesOf, type RedactOptions, requestNames, type SecretNames, suspectNames } from './find/names';
import { editSlots } from './find/slots';
import { REDACTED } from './markers';

/** Values to save as `<NAME>` and fill in on replay. An unset or empty one is skipped. */
export type Placeholders = Record<string, string | undefined>;

/** What counts as a secret in one cassette. */
export class SecretPolicy {
  /** The slots of requests, or `undefined` when redaction is off. */
  readonly inRequests?: SecretNames;
  /** The slots of responses: only what the user added. */
  readonly inResponses?: SecretNames;
  /** Whether the user named headers to redact. One of them may select an answer. */
  readonly namesHeaders: boolean;
  /** The names that the user added and kept. */
  readonly options: RedactOptions;
  /** Each placeholder's value by its name, both as byte strings. */
  readonly placeholders = new Map<string, string>();
  /** The names of all placeholders, set or not. */
  readonly placeholderNames = new Set<string>();
  private suspectedNames?: SecretNames;

  constructor(redact: RedactOptions | boolean = true, placeholders: Placeholders = {}) {
    const added = typeof redact === 'object' ? redact : undefined;
    this.options = added ?? {};
    this.namesHeaders = Boolean(added?.headers?.length);
    if (redact) this.inRequests = requestNames(added);
    if (added) this.inResponses = namesOf(added);
    for (const [name, value] of Object.entries(placeholders)) {
      const bare = toBytes(name.replace(/^<(.+)>$/, '$1'));
      this.placeholderNames.add(bare);
      if (value) this.placeholders.set(bare, toBytes(value));
    }
  }

  /** Every place that may hold a secret, whether or not it is removed. */
  get suspected(): SecretNames {
    this.suspectedNames ??= suspectNames(this.inResponses && this.options);
    return this.suspectedNames;
  }

  /** A request as matching sees it: every slot holds the same text, so a dummy key matches a real one. */
  blank(request: CassetteRequest, withHeaders = true): CassetteRequest {
    const mayHaveSlots = withHeaders || request.body.length > 0 || /[?@;]/.test(request.uri);
    return this.inRequests && mayHaveSlots ? editSlots(request, this.inRequests, () => REDACTED, withHeaders) : request;
  }
}
