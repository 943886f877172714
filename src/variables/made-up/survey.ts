// The generated values of a cassette's requests and of this run's, each searched once.
import type { NormalRequest } from '../../matching/normal-request';
import type { Interaction } from '../../message/interaction';
import type { CassetteRequest, Message } from '../../message/message';
import { Evidence } from './evidence';
import type { GeneratedFinder, GeneratedValues } from './finder';

const LARGE_BODY = 256 * 1024;

export class Survey {
  evidence: Evidence;
  private ofRecorded = new Map<NormalRequest, GeneratedValues>();
  private latest?: { normal: NormalRequest; values: GeneratedValues };
  /** Nothing is made up in a large body that comes again unchanged, so none is searched until one has changed. */
  private readsLargeBodies = false;

  /** `recorded` has each request and client's message of the interactions, as it is compared. */
  constructor(
    readonly finder: GeneratedFinder,
    private readonly interactions: Interaction[],
    private readonly recorded: Map<Message, NormalRequest>,
  ) {
    this.evidence = this.gatherEvidence();
  }

  valuesOf(normal: NormalRequest): GeneratedValues {
    if (this.latest?.normal === normal) return this.latest.values;
    const known = this.ofRecorded.get(normal);
    if (known) return known;
    this.finder.learn(normal, this.readsBodyOf(normal));
    this.latest = { normal, values: this.finder.valuesOf(normal, this.readsBodyOf(normal)) };
    return this.latest.values;
  }

  /** Searches the large bodies too, if a live one is the first that no recording has. Says whether it did. */
  widenFor({ body }: CassetteRequest): boolean {
    if (this.readsLargeBodies || body.length < LARGE_BODY / 2) return false;
    if ([...this.recorded.values()].some(({ request }) => request.body.equals(body))) return false;
    this.readsLargeBodies = true;
    this.latest = undefined;
    this.evidence = this.gatherEvidence();
    return true;
  }

  private readsBodyOf({ request }: NormalRequest): boolean {
    return this.readsLargeBodies || request.body.length < LARGE_BODY;
  }

  private gatherEvidence(): Evidence {
    const all = [...this.recorded.values()];
    for (const normal of all) this.finder.learn(normal, this.readsBodyOf(normal));
    this.ofRecorded = new Map(all.map((normal) => [normal, this.finder.valuesOf(normal, this.readsBodyOf(normal))]));
    return new Evidence(this.interactions, (request) => this.valuesOf(this.recorded.get(request)!));
  }
}
