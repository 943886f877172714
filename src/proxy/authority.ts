// A certificate authority for one run. Its key lives only in this process's memory.
import type { SecureContext } from 'node:tls';
import type { pki } from 'node-forge';
import { crypto, isIP, promisify, tls } from '../platform/builtins';
import { now } from '../platform/clock';
import { forge } from '../platform/dependencies';

const DAY = 24 * 60 * 60 * 1000;
/** The kinds of alternative name, from RFC 5280, section 4.2.1.6. */
const DNS_NAME = 2;
const IP_ADDRESS = 7;

/** Strict clients, such as Python from 3.13, refuse an authority that lacks any of these. */
const AUTHORITY_EXTENSIONS = [
  { name: 'basicConstraints', critical: true, cA: true, pathLenConstraint: 0 },
  { name: 'keyUsage', critical: true, keyCertSign: true, cRLSign: true },
  { name: 'subjectKeyIdentifier' },
];

const SERVER_EXTENSIONS = [
  { name: 'basicConstraints', critical: true, cA: false },
  { name: 'keyUsage', critical: true, digitalSignature: true, keyEncipherment: true },
  { name: 'extKeyUsage', serverAuth: true },
];

function randomHex(bytes: number): string {
  return crypto().randomBytes(bytes).toString('hex');
}

function alternativeName(hostname: string): object {
  return isIP(hostname) ? { type: IP_ADDRESS, ip: hostname } : { type: DNS_NAME, value: hostname };
}

/** Vouches for any host, to the clients that were told to trust it. */
export class Authority {
  /** Its own certificate, as PEM. */
  readonly pem: string;
  private readonly key: pki.rsa.PrivateKey;
  private readonly name = `cassette-deck ${randomHex(8)}`;
  private readonly keyIdentifier: string;
  private readonly contexts = new Map<string, SecureContext>();

  private constructor(
    /** The servers' certificates share this key, since making one is slow. */
    private readonly keyPem: string,
  ) {
    const { pki } = forge();
    this.key = pki.privateKeyFromPem(keyPem);
    const certificate = this.issue(this.name, AUTHORITY_EXTENSIONS);
    this.keyIdentifier = certificate.generateSubjectKeyIdentifier().getBytes();
    this.pem = pki.certificateToPem(certificate).replaceAll('\r\n', '\n');
  }

  static async create(): Promise<Authority> {
    const { privateKey } = await promisify(crypto().generateKeyPair)('rsa', { modulusLength: 2048 });
    return new Authority(String(privateKey.export({ type: 'pkcs1', format: 'pem' })));
  }

  /** What a TLS server needs in order to answer as `hostname`. */
  contextFor(hostname: string): SecureContext {
    const known = this.contexts.get(hostname);
    if (known) return known;
    const certificate = this.issue('cassette-deck proxy', [
      ...SERVER_EXTENSIONS,
      { name: 'subjectAltName', altNames: [alternativeName(hostname)] },
      { name: 'authorityKeyIdentifier', keyIdentifier: this.keyIdentifier },
    ]);
    const cert = forge().pki.certificateToPem(certificate);
    const context = tls().createSecureContext({ key: this.keyPem, cert });
    this.contexts.set(hostname, context);
    return context;
  }

  private issue(subject: string, extensions: object[]): pki.Certificate {
    const { pki, md } = forge();
    const certificate = pki.createCertificate();
    certificate.publicKey = pki.setRsaPublicKey(this.key.n, this.key.e);
    // The first byte keeps the number positive.
    certificate.serialNumber = `01${randomHex(15)}`;
    certificate.validity.notBefore = new Date(now() - DAY);
    certificate.validity.notAfter = new Date(now() + 365 * DAY);
    certificate.setSubject([{ name: 'commonName', value: subject }]);
    certificate.setIssuer([{ name: 'commonName', value: this.name }]);
    // Forge writes each one's value into it, and would use that again for the next certificate.
    certificate.setExtensions(extensions.map((extension) => ({ ...extension })));
    certificate.sign(this.key, md.sha256.create());
    return certificate;
  }
}
