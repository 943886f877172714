// XML as a flat list of its values, with their places in the text. No entity is declared or fetched.
import { MAX_JSON_DEPTH } from '../../../limits';
import { sax } from '../../../platform/dependencies';

export interface XmlElement {
  /** Without its prefix. */
  name: string;
  /** Its place among its siblings of that name, from 0. */
  index: number;
  parent?: XmlElement;
}

/** An attribute, or a stretch of an element's text. An element with nothing in it has one empty text. */
export interface XmlValue {
  element: XmlElement;
  /** The attribute's name without its prefix. The element's namespace is given as `xmlns`, where it changes. */
  attribute?: string;
  /** With entities undone. */
  value: string;
  start: number;
  end: number;
}

export interface XmlDocument {
  values: XmlValue[];
  /** Whether it is one whole document, within the limit on depth. */
  isWellFormed: boolean;
}

interface OpenElement {
  element: XmlElement;
  namespace: string;
  /** The namespaces that it declares, by the attribute that declares each. */
  attributes: Record<string, string>;
  childCounts: Map<string, number>;
}

const ATTRIBUTE = /\s([^\s=<>"']+)\s*=\s*("[^"]*"|'[^']*')/g;
/** A text with more faults than this is no XML. */
const MAX_FAULTS = 1000;

class Stop extends Error {}

function localName(name: string): string {
  return name.slice(name.indexOf(':') + 1);
}

class XmlReader {
  readonly values: XmlValue[] = [];
  faults = 0;
  roots = 0;
  private readonly parser = sax().parser(true, { position: true });
  private readonly open: OpenElement[] = [];
  private text = '';
  private textStart = 0;

  constructor(private readonly source: string) {
    const addText = (text: string): void => {
      this.text += text;
    };
    this.parser.ontext = addText;
    this.parser.oncdata = addText;
    this.parser.onopentag = (tag) => this.enter(tag.name, tag.attributes as Record<string, string>);
    this.parser.onclosetag = () => this.leave();
    this.parser.onerror = () => this.noteFault();
  }

  read(): void {
    try {
      this.parser.write(this.source).close();
    } catch (error) {
      if (!(error instanceof Stop)) throw error;
      this.faults++;
    }
  }

  private noteFault(): void {
    this.faults++;
    if (this.faults > MAX_FAULTS) throw new Stop();
    this.parser.resume();
  }

  private enter(name: string, attributes: Record<string, string>): void {
    if (this.open.length === MAX_JSON_DEPTH) throw new Stop();
    this.endText(false);
    const parent = this.open.at(-1);
    if (!parent) this.roots++;
    const local = localName(name);
    const index = parent?.childCounts.get(local) ?? 0;
    parent?.childCounts.set(local, index + 1);
    const element = { name: local, index, parent: parent?.element };
    const declaration = name.includes(':') ? `xmlns:${name.slice(0, name.indexOf(':'))}` : 'xmlns';
    const declarer = this.open.findLast((outer) => declaration in outer.attributes);
    const namespace = attributes[declaration] ?? declarer?.attributes[declaration] ?? '';
    this.open.push({ element, namespace, attributes, childCounts: new Map() });

    const start = this.parser.startTagPosition - 1;
    if (namespace !== (parent?.namespace ?? '')) {
      this.values.push({ element, attribute: 'xmlns', value: namespace, start, end: start });
    }
    this.addAttributes(element, attributes, start);
  }

  /** The parser tells where a tag is, and not where its attributes are. */
  private addAttributes(element: XmlElement, attributes: Record<string, string>, tagStart: number): void {
    const tag = this.source.slice(tagStart, this.parser.position);
    for (const { 0: whole, 1: name, 2: quoted, index } of tag.matchAll(ATTRIBUTE)) {
      const value = attributes[name!];
      if (typeof value !== 'string' || /^xmlns(:|$)/.test(name!)) continue;
      const end = tagStart + index + whole.length - 1;
      this.values.push({ element, attribute: localName(name!), value, start: end - quoted!.length + 2, end });
    }
  }

  private leave(): void {
    this.endText(this.open.at(-1)?.childCounts.size === 0);
    this.open.pop();
  }

  /** White space counts only as the whole content of an element. */
  private endText(isWholeContent: boolean): void {
    const element = this.open.at(-1)?.element;
    const end = Math.max(this.parser.startTagPosition - 1, this.textStart);
    if (element && (isWholeContent || this.text.trim() !== '')) {
      this.values.push({ element, value: this.text, start: this.textStart, end });
    }
    this.text = '';
    this.textStart = this.parser.position;
  }
}

export function looksLikeXml(start: string): boolean {
  return /^(?:\uFEFF|\xef\xbb\xbf)?\s*<[?!a-z_]/i.test(start);
}

/** Reads as much of XML as can be read. */
export function readXml(text: string): XmlDocument {
  const reader = new XmlReader(text);
  reader.read();
  return { values: reader.values, isWellFormed: reader.faults === 0 && reader.roots === 1 };
}
