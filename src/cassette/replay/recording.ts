import { knowledgeOf, throughBoth } from '../../matching/knowledge';
import type { Knowledge, NormalRequest } from '../../matching/normal-request';
import type { Indexed } from '../../matching/recording-index';
import type { Interaction } from '../../message/interaction';
import type { Uses } from '../../variables/uses';

/** A saved interaction, in one run. */
export class Recording implements Indexed {
  played = false;
  private known?: Knowledge;

  /** `number` counts from 1. */
  constructor(
    readonly interaction: Interaction,
    readonly normal: NormalRequest,
    readonly number: number,
    readonly uses?: Uses,
  ) {}

  /** It is worked out late, since the generated values of the whole cassette must have been learned by then. */
  get knowledge(): Knowledge {
    this.known ??= throughBoth(
      knowledgeOf(this.normal, this.interaction.recordedAt !== undefined),
      this.uses?.knowledge,
    );
    return this.known;
  }

  get isLoose(): boolean {
    return this.interaction.request.varies !== undefined;
  }

  /** A copy that has another request. `normal` is that request as it is compared. */
  with(normal: NormalRequest, request = this.interaction.request): Recording {
    const copy = new Recording({ ...this.interaction, request }, normal, this.number);
    return Object.assign(copy, { played: this.played });
  }
}
