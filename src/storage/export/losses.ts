import type { Interaction } from '../../message/interaction';
import { counted } from '../../platform/notices';

export interface Exported {
  document: unknown;
  /** What the format can't hold, as whole sentences. */
  losses: string[];
}

/** For each thing that a format can't hold: its name, and a test for whether an interaction has it. */
export type Gaps = Record<string, (interaction: Interaction) => unknown>;

/** What neither HAR nor nock can hold. */
export const COMMON_GAPS: Gaps = {
  'the messages of a WebSocket': ({ messages }) => messages,
  'the order of events across requests': ({ order }) => order?.listens,
  trailers: ({ response }) => response?.trailers,
  '1xx replies': ({ response }) => response?.informational,
  'a body that was cut or left open': ({ response }) => response?.error ?? response?.open,
  'the shape of a removed value, or the link to its echo': ({ request, variables }) => request.carries ?? variables,
  'the delays between events': ({ timing }) => timing?.events && timing.events.length > 1,
};

/** One sentence for each gap that some interaction falls into. */
export function lossesIn(interactions: Interaction[], format: string, gaps: Gaps): string[] {
  return Object.entries(gaps).flatMap(([what, has]) => {
    const { length } = interactions.filter(has);
    return length === 0 ? [] : [`${format} can't hold ${what} (${counted(length, 'interaction')}).`];
  });
}
