import type { IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import { CassetteError, codeOf } from '../errors';
import { crypto, tls } from '../platform/builtins';
import { notify } from '../platform/notices';
import type { Scope } from '../scope/scope';
import { isRecordingAt } from './already-recorded';
import type { Authority } from './authority';
import type { Route } from './forwarder';
import type { Listener, Rules } from './listener';
import { type Origin, parseOrigin, parseUrl, formatOrigin } from './origin';
import type { Refusal } from './refusal';

/** The first byte of a TLS handshake. */
const HANDSHAKE = 0x16;

/** How a client that speaks only HTTP/2, as gRPC's do, opens: in plain text, or with that one protocol in its ALPN. */
const HTTP2_OPENINGS = ['PRI * HTTP/2.0\r\n', '\0\x10\0\x05\0\x03\x02h2', '\bgrpc-exp\x02h2'];

const NO_CREDENTIALS: Refusal = {
  status: 407,
  message: 'This proxy needs the user name and the password that are in its URL.',
  headers: { 'Proxy-Authenticate': 'Basic realm="cassette-deck"' },
};
const NO_URL: Refusal = { status: 400, message: 'A request to a proxy needs a whole http or https URL.' };
const NO_PATH: Refusal = { status: 400, message: 'A request in a tunnel needs a path that starts with a slash.' };
const NO_HOST: Refusal = { status: 400, message: 'CONNECT needs a host and a port, such as example.com:443.' };

/** The alerts with which a client refuses a certificate. */
const DISTRUST = /ALERT_(?:UNKNOWN_CA|BAD_CERTIFICATE|CERTIFICATE_UNKNOWN)/;

const IGNORE_IT = 'To let it go live, add its host to ignore.';

/** A forward proxy for those who have its credentials. It is itself the other end of each tunnel that is not ignored. */
export class ProxyRules implements Rules {
  /** The user name and the password, with a colon between them. */
  readonly credentials: string = `cassette:${crypto().randomBytes(24).toString('hex')}`;
  private readonly expected = Buffer.from(this.credentials);
  /** Where each tunnel was asked to lead. */
  private readonly tunnels = new WeakMap<Socket, Origin>();
  private readonly trustedHosts = new Set<string>();
  private hasAdmitted = false;
  private hasTurnedAway = false;

  constructor(private readonly authority: Authority) {}

  route(request: IncomingMessage): Route | Refusal {
    const target = request.url!;
    const origin = this.tunnels.get(request.socket);
    if (origin && target.startsWith('/')) return { origin, path: target };
    if (origin) return parseUrl(target) ?? NO_PATH;
    if (!this.admits(request)) return NO_CREDENTIALS;
    return parseUrl(target) ?? NO_URL;
  }

  connect(request: IncomingMessage, socket: Socket, listener: Listener): Refusal | undefined {
    if (!this.admits(request)) return NO_CREDENTIALS;
    // Node 22 sends a client's own CONNECT through the proxy of its environment too, and puts that proxy's URL first.
    const target = request.url!.replace(/^http:\/\/[^/]+\//, '');
    if (!/:\d+$/.test(target) || !parseOrigin(true, target)) return NO_HOST;
    socket.write('HTTP/1.1 200 Connection Established\r\n\r\n');
    const [secure, plain] = [true, false].map((isSecure) => parseOrigin(isSecure, target)!);
    // It may be of any protocol, also one in which the server speaks first.
    if (this.isLeftAlone(secure!, listener.scope) && listener.scope.ignoresAllOf!(formatOrigin(plain!))) {
      return void listener.forwarder.tunnel(socket, secure!);
    }
    const hangUp = (): unknown => socket.end();
    socket.once('end', hangUp);
    // Some clients tunnel plain HTTP too, which only their first byte shows.
    socket.once('data', (first: Buffer) => {
      socket.off('end', hangUp);
      socket.pause();
      socket.unshift(first);
      const origin = parseOrigin(first[0] === HANDSHAKE, target)!;
      if (this.isLeftAlone(origin, listener.scope)) return listener.forwarder.tunnel(socket, origin);
      if (HTTP2_OPENINGS.some((opening) => first.includes(opening, 0, 'latin1'))) {
        if (isRecordingAt(listener.scope, origin)) return listener.forwarder.tunnel(socket, origin);
        return listener.failOn(socket, `a connection to ${origin.host} that speaks only HTTP/2. ${IGNORE_IT}`);
      }
      const inner = origin.isSecure ? this.answerAs(origin, socket, listener.scope) : socket;
      this.tunnels.set(inner, origin);
      listener.accept(inner);
    });
    return undefined;
  }

  isTrusted(socket: Socket, bytes: Buffer): boolean {
    const authorization = /^proxy-authorization: *(.*)/im.exec(bytes.toString('latin1'))?.[1];
    return this.tunnels.has(socket) || this.hasCredentials({ headers: { 'proxy-authorization': authorization } });
  }

  /** Some clients give the credentials only when asked. One that never does may be a stranger, so nothing fails. */
  tellIfAllWereTurnedAway({ label }: Scope): void {
    if (!this.hasTurnedAway || this.hasAdmitted) return;
    notify(
      `The proxy of ${label} answered a client with 407, and was never given its credentials, so nothing of that ` +
        'client was recorded or replayed. Have it send the user name and the password that are in HTTPS_PROXY.',
    );
  }

  /** Whether a tunnel leads straight to its server. Plain HTTP is read, since that changes nothing for the client. */
  protected isLeftAlone(origin: Origin, scope: Scope): boolean {
    return origin.isSecure && Boolean(scope.ignoresAllOf?.(formatOrigin(origin)));
  }

  /** A browser turns the certificate down once, and then accepts it. A client that never does has lost its request. */
  protected noteDistrust({ host }: Origin, scope: Scope): void {
    const message =
      `A client did not trust the proxy's certificate for ${host}, so its request was neither recorded nor replayed. ` +
      `Have it trust the authority in SSL_CERT_FILE. ${IGNORE_IT}`;
    scope.finalizers.push(() =>
      this.trustedHosts.has(host) ? undefined : new CassetteError('ERR_CASSETTE_UNREADABLE', message),
    );
  }

  private answerAs(origin: Origin, socket: Socket, scope: Scope): Socket {
    const { TLSSocket } = tls();
    const secureContext = this.authority.contextFor(origin.hostname);
    const secured = new TLSSocket(socket, { isServer: true, secureContext, ALPNProtocols: ['http/1.1'] });
    // Outside a TLS server, this is the only word of a handshake that failed.
    secured.on('_tlsError', (error) => {
      if (DISTRUST.test(codeOf(error) ?? '')) this.noteDistrust(origin, scope);
      secured.destroy();
    });
    return secured.once('secure', () => this.trustedHosts.add(origin.host));
  }

  private admits(request: IncomingMessage): boolean {
    const isAdmitted = this.hasCredentials(request);
    if (isAdmitted) this.hasAdmitted = true;
    else this.hasTurnedAway = true;
    return isAdmitted;
  }

  private hasCredentials({ headers }: Pick<IncomingMessage, 'headers'>): boolean {
    const [, encoded = ''] = /^basic +(\S+)$/i.exec(headers['proxy-authorization'] ?? '') ?? [];
    const given = Buffer.from(encoded, 'base64');
    return given.length === this.expected.length && crypto().timingSafeEqual(given, this.expected);
  }
}
