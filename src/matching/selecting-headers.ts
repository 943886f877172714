/** Request headers that choose among the answers of one URL. A recording in which one differs is stale. */
const SELECTING = new RegExp(
  `^(?:${[
    // Which bytes, and in which form.
    '(?:x-ms-|x-amz-copy-source-)?range',
    'accept(?:-language|-version|-profile)?',
    'prefer',
    'if-(?:match|none-match|range|modified-since|unmodified-since)',
    'last-event-id',
    'sec-websocket-protocol',
    // Which operation, and on what.
    'soapaction',
    'x-amz-(?:target|copy-source)',
    'x-(?:tc|acs)-action',
    'x-(?:http-method(?:-override)?|method-override)',
    'depth',
    'destination',
    'stripe-account',
    // Which version of the API.
    '(?:.*-)?api-version',
    '(?:anthropic|stripe|notion|x-ms)-version',
    '(?:anthropic|openai)-beta',
  ].join('|')})$`,
  'i',
);

/** Whether a header selects the answer. One that accepts anything, as clients send by default, does not. */
export function isSelecting(name: string, value: string): boolean {
  return SELECTING.test(name) && !(/^accept/i.test(name) && (value === '*/*' || value === '*'));
}
