// Headers and cookies whose values differ on every call, known by their names.

/** A pattern for a name that is any of these. */
export function wholeName(patterns: string[], flags = ''): RegExp {
  return new RegExp(`^(?:${patterns.join('|')})$`, flags);
}

/** Clocks, traces, counters and caches' notes. */
const NAMED_HEADERS = wholeName([
  'date',
  'age',
  'expires',
  'via',
  'server-timing',
  'report-to',
  'reporting-endpoints',
  'nel',
  'traceparent',
  'tracestate',
  'baggage',
  'b3',
  'x-b3-.*',
  'sentry-trace',
  '(?:.*-)?(?:request|correlation|trace|transaction|invocation|activity|span)-?id',
  '(?:.*-)?rate-?limit(?:-.*)?',
  '(?:x-)?idempotency-key',
  'original-request',
  '(?:.*-)?(?:runtime|response-time|processing-ms|service-time|timer|served-by|cache|cache-hits|cache-status)',
  'cf-ray',
  'x-vercel-id',
  'x-cloud-trace-context',
  'x-(?:amz|ms|goog)-date',
  'x-amz-id-2',
  'x-amz-cf-(?:id|pop)',
  'x-stripe-client-telemetry',
  'grpc-(?:timeout|previous-rpc-attempts|(?:trace|tags|server-stats)-bin)',
  'endpoint-load-metrics(?:-bin)?',
]);

const CALL = 'req|request|correlation|trace|tracking|transaction|txn|tx|invocation|activity|span|debug|log|ray';
const WORK =
  'process(?:ing|ed)?|req|request|resp|response|exec(?:ution)?|service|server|upstream|backend|origin|render|' +
  'query|db|queue|compute|handler|inference|generation|total|app|api|gateway|proxy';

/** The id of one call, and the time that it took, under any vendor's prefix. */
const WORDED_HEADERS = wholeName([
  `(?:.*-)?(?:${CALL})-?(?:id|uuid|guid)(?:-.*)?`,
  '(?:.*-)?(?:trace|correlation)',
  '(?:.*-)?(?:latency|elapsed|took|timing|runtime)(?:-time)?(?:-(?:s|secs?|seconds|ms|millis|us|ns))?',
  `(?:.*-)?(?:${WORK})-?(?:time|duration)(?:-(?:s|secs?|seconds|ms|millis|us|ns))?`,
  `(?:.*-)?(?:${WORK}|time|duration)-(?:ms|millis|milliseconds|us|ns)`,
  '(?:.*-)?time-(?:taken|spent)(?:-ms)?',
  'x-duration',
]);

/** With one of these words, a time is an instruction to the client, and no measurement. */
const INSTRUCTION = /(?:^|-)(?:retry|timeout|max|min|interval|ttl)(?:-|$)/;

/** The cookies of bot screens and load balancers. */
const COOKIES = wholeName(
  [
    // Cloudflare
    '_+cf\\w*|cf_(?:clearance|ob_info|use_ob|chl\\w*)',
    // AWS, Google Cloud and Azure
    'aws[ae]lb[\\w-]*|aws-waf-token|gc(?:i)?lb|aslbsa(?:cors)?|x-ms-gateway-slice|stsservicecookie',
    // Akamai, Imperva, DataDome, HUMAN, DDoS-Guard and Sucuri
    'ak_bmsc|_abck|bm_\\w+|aka(?:alb|cd|vpau)_.*|(?:visid_incap|incap_ses|nlbi)_.*|reese84|datadome|_px\\w*|__ddg\\w*',
    'sucuri_cloudproxy.*',
    // F5, NetScaler, HAProxy and ingress controllers
    'bigipserver.*|ts[\\da-f]{6,}(?:_\\d+)?|f5_cspm|f5avr.*|nsc_.*|(?:server|srv|route)_?id|route|ingresscookie',
    '.*(?:affinity|sticky).*|(?:.*[_.-])?(?:lb|alb|elb|waf)(?:[_.-].*)?',
  ],
  'i',
);

export function isNoisyHeader(name: string): boolean {
  if (NAMED_HEADERS.test(name)) return true;
  const words = name.replace(/[_.]/g, '-');
  return WORDED_HEADERS.test(words) && !INSTRUCTION.test(words);
}

/** Whether a cookie, given as `name=value`, is a bot screen's or a load balancer's. */
export function isNoisyCookie(cookie: string): boolean {
  return COOKIES.test(cookie.split('=', 1)[0]!.trim());
}
