import type { Interaction } from '../../message/interaction';
import { removedIds } from '../../variables/fill';

const MAX_LABEL = 40;

/** A word for a value, from its slot: `authorization` for `header:authorization#2`. */
function labelOf(value: string, slot: string): string {
  if (/^-?[\d.]+$/.test(value)) return 'number';
  const name = slot
    .replace(/^\w+:(?=.)|#\d+/g, '')
    .replace(/(?<=[a-z])(?=[A-Z])/g, '-')
    .toLowerCase();
  const words = name.replace(/[^a-z\d]+/g, '-').replace(/^-|-$/g, '');
  return words.slice(0, MAX_LABEL) || 'value';
}

/** Gives each removed value an id, such as `authorization-1`, that no other marker in the cassette has. */
export class MarkerIds {
  private readonly byValue = new Map<string, string>();
  private readonly taken = new Set<string>();
  private readonly lastNumber = new Map<string, number>();

  /** Notes the ids that an interaction has already. */
  reserve(interaction: Interaction): void {
    for (const id of removedIds(interaction)) this.taken.add(id);
  }

  get(value: string): string | undefined {
    return this.byValue.get(value);
  }

  /** The id of a value that was removed from `slot`, given now if it has none. It may come from a `variable`. */
  assign(value: string, slot: string, variable?: string): string {
    const id = this.byValue.get(value) ?? (variable ? `$${variable}` : this.next(labelOf(value, slot)));
    this.byValue.set(value, id);
    return id;
  }

  private next(label: string): string {
    let number = (this.lastNumber.get(label) ?? 0) + 1;
    while (this.taken.has(`${label}-${number}`)) number++;
    this.lastNumber.set(label, number);
    return `${label}-${number}`;
  }
}
