// The variables that point a program at the proxy, and the files of certificates that they name.
import { join, os, tls } from '../platform/builtins';
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from '../platform/fs';
import type { Scope } from '../scope/scope';

const PROXY_VARIABLES = ['HTTP_PROXY', 'http_proxy', 'HTTPS_PROXY', 'https_proxy', 'npm_config_https_proxy'];

/** Each names a file that takes the place of a program's own list of authorities. */
const BUNDLE_VARIABLES = [
  'SSL_CERT_FILE',
  'CURL_CA_BUNDLE',
  'REQUESTS_CA_BUNDLE',
  'GIT_SSL_CAINFO',
  'AWS_CA_BUNDLE',
  'CARGO_HTTP_CAINFO',
  'DENO_CERT',
];

const FIXED_VARIABLES = {
  // A host that went around the proxy would go live in replay.
  NO_PROXY: '',
  no_proxy: '',
  NODE_USE_ENV_PROXY: '1',
  // Otherwise git asks once without credentials.
  GIT_HTTP_PROXY_AUTHMETHOD: 'basic',
};

/** Only the certificates in the file that a variable names, which may hold a key too. */
function certificatesNamedBy(variable: string): string[] {
  try {
    const text = readFileSync(process.env[variable] ?? '', 'latin1');
    return text.match(/-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g) ?? [];
  } catch {
    return [];
  }
}

function writeCertificates(path: string, certificates: string[]): string {
  writeFileSync(path, certificates.map((pem) => `${pem.trim()}\n`).join(''));
  return path;
}

/** wget with GnuTLS reads no variable for certificates, but one for its settings. The user's own come first. */
function writeWgetSettings(path: string, bundle: string): string {
  const usual = process.env.WGETRC ?? join(os().homedir(), '.wgetrc');
  writeFileSync(path, `${existsSync(usual) ? readFileSync(usual, 'utf8') : ''}\nca_certificate = ${bundle}\n`);
  return path;
}

/** Java reads no proxy variable, and so would go live. By default it also refuses Basic credentials for a tunnel. */
function javaOptions(url: string): string {
  const { hostname, port } = new URL(url);
  const addresses = ['http', 'https'].map(
    (scheme) => `-D${scheme}.proxyHost=${hostname} -D${scheme}.proxyPort=${port}`,
  );
  const own = [...addresses, '-Dhttp.nonProxyHosts=', '-Djdk.http.auth.tunneling.disabledSchemes='];
  return [process.env.JAVA_TOOL_OPTIONS ?? [], own].flat().join(' ');
}

function temporaryFolder(scope: Scope, purpose: string): string {
  const folder = mkdtempSync(join(os().tmpdir(), `cassette-deck-${purpose}-`));
  scope.finalizers.push(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

function allSetTo(names: string[], value: string): Record<string, string> {
  return Object.fromEntries(names.map((name) => [name, value]));
}

/**
 * The variables for the proxy at `url`, whose authority is `ca`. Their files last until `scope` closes. What a program
 * trusted before stays trusted, for its connections that are not HTTP.
 */
export function environmentFor(scope: Scope, url: string, ca: string): Record<string, string> {
  const dir = temporaryFolder(scope, 'ca');
  const extra = [ca, ...certificatesNamedBy('NODE_EXTRA_CA_CERTS')];
  const ownRoots = certificatesNamedBy('SSL_CERT_FILE');
  const roots = ownRoots.length > 0 ? ownRoots : tls().rootCertificates;
  const bundle = writeCertificates(join(dir, 'bundle.pem'), [...extra, ...roots]);
  return {
    ...allSetTo(PROXY_VARIABLES, url),
    ...allSetTo(BUNDLE_VARIABLES, bundle),
    ...FIXED_VARIABLES,
    WGETRC: writeWgetSettings(join(temporaryFolder(scope, 'wget'), 'wgetrc'), bundle),
    JAVA_TOOL_OPTIONS: javaOptions(url),
    NODE_EXTRA_CA_CERTS: writeCertificates(join(dir, 'extra.pem'), extra),
  };
}
