// The parts of node:http that its types leave out.
import type { ClientRequest, ClientRequestArgs, IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';

/** The options that ClientRequest hands to an agent. */
export type ConnectOptions = ClientRequestArgs & { host: string; port: number | string; secureEndpoint?: boolean };

/** Whatever ClientRequest accepts as an agent. */
export interface AnyAgent {
  addRequest(request: ClientRequest, options: ConnectOptions): void;
  keepAlive?: boolean;
  options?: { timeout?: number; socketPath?: string };
}

export interface Request extends ClientRequest {
  agent: AnyAgent | undefined;
  /** The head as it is sent, once it is final. */
  _header: string | null;
  /** Whether the head has been written to the socket, or to `outputData`. */
  _headerSent: boolean;
  /** Makes the head from the path and the headers. */
  _implicitHeader(): void;
  /** What was written before there was a socket. */
  outputData: { data: string | Buffer; encoding?: string; callback?: unknown }[];
  outputSize: number;
  res: Response | null;
  timeout?: number;
  timeoutCb: unknown;
  socket: Socket | null;
  onSocket(socket: Socket | undefined, error?: Error): void;
}

/** A client's IncomingMessage. */
export interface Response extends IncomingMessage {
  /** Throws the body away. While `_dumped` is set, the parser does not push it. */
  _dump(): void;
  _dumped: boolean;
}

function ignore(): void {}

/** Ends a request with an error of ours, which must not crash a client that has stopped listening. */
export function abortRequest(request: Request, error: Error): void {
  request.on('error', ignore);
  request.res?.on('error', ignore);
  request.res?.destroy(error);
  request.destroy(error);
}
