// https://socket.io/docs/v4/socket-io-protocol/#packet-encoding
import { type ContainerKind, eventPlace } from '../kind';

/** What comes before a packet's JSON: its types, any count of attachments, a namespace, and a number to acknowledge. */
const LEAD = '\\d{1,3}-?(?:/[\\w/.~:@%-]*,)?\\d*';
const FIRST_PAYLOAD = new RegExp(
  `^(?:(?:${LEAD}|b[\\w+/=]*)\x1e)*${LEAD}(?:\\{["}]|\\[(?:[[\\]{"\\d-]|true|false|null))`,
);
const PACKET = new RegExp(`(?<=^|\x1e)(${LEAD})?([^\x1e]*)`, 'g');

export const socketIoKind: ContainerKind = {
  name: 'Socket.IO packets',
  isStream: true,
  // A poll may begin with a binary packet, in base64, which is longer than a body's start.
  knows: (content) =>
    FIRST_PAYLOAD.test(/^b[\w+/=]*(?:\x1e|$)/.test(content.start) ? content.byteString : content.start), // eslint-disable-line no-control-regex
  pieces: ({ byteString }) =>
    Array.from(byteString.matchAll(PACKET), ({ 0: packet, 1: lead = '', index: at }, index) => ({
      ...eventPlace(index),
      start: at + lead.length,
      end: at + packet.length,
      labels: { packet: lead },
    })),
};
