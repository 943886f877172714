// A synchronous child blocks the thread that starts it. So one worker starts it and another carries its bytes, while
// this thread, which has the cassette, does nothing but answer it.
import type { MessagePort } from 'node:worker_threads';
import { tripWire } from '../intercept/hooks/tripwires';
import { workerThreads } from '../platform/builtins';
import { now } from '../platform/clock';
import { runDueDeadlines } from '../platform/deadlines';
import { writeFileSync } from '../platform/fs';
import { onRemoval } from '../platform/patches';
import { withoutCassette } from '../scope/ownership';
import { readyFile, socketAddress } from './addresses';
import { ChildConnection } from './child-connection';
import type { SpawnResult } from './spawn-binding';
import { entryPath, loaderFiles, requireFlags } from './tickets';

/** What the two workers report. */
export type Report =
  | { kind: 'listening' }
  | { kind: 'data'; line: number; chunk: Uint8Array }
  | { kind: 'closed'; line: number }
  | { kind: 'exited'; result: SpawnResult }
  | { kind: 'failed'; message: string };

/** What a worker is started with. It adds to `signal` after each report. */
export interface HelperData {
  port: MessagePort;
  signal: Int32Array;
  /** Given to the worker that carries bytes. */
  socket?: string;
}

/** How long a worker may take to start, and a child that has exited to be heard out. */
const START_TIME = 60_000;
const DRAIN_MS = 200;

/** The two workers, which stay until the hooks are removed. */
class Helpers {
  private readonly signal = new Int32Array(new SharedArrayBuffer(4));
  private readonly connections = new Map<number, ChildConnection>();
  private readonly carrier: MessagePort;
  private readonly starter = this.start();
  private isListening = false;
  private isBlocked = false;
  private result?: SpawnResult;

  constructor(readonly folder: string) {
    this.carrier = this.start(socketAddress(folder, 'helper'));
  }

  /** Runs a child to its end, answering its requests meanwhile. */
  run(options: object): SpawnResult {
    this.serveUntil(() => this.isListening, START_TIME);
    if (!this.isListening) throw tripWire('synchronous children', 'the thread that serves them did not start.');
    writeFileSync(readyFile(this.folder), '');
    const earlier = this.connections.size;
    this.result = undefined;
    this.isBlocked = true;
    try {
      this.starter.postMessage(options);
      this.serveUntil(() => this.result !== undefined, Infinity);
      this.serveUntil(() => this.connections.size <= earlier, DRAIN_MS);
    } finally {
      this.isBlocked = false;
    }
    const result = this.result! as SpawnResult;
    return { ...result, output: result.output?.map((bytes) => bytes && Buffer.from(bytes)) ?? null };
  }

  private start(socket?: string): MessagePort {
    const { MessageChannel, Worker } = workerThreads();
    const { port1, port2 } = new MessageChannel();
    const workerData: HelperData = { port: port2, signal: this.signal, socket };
    const options = { workerData, transferList: [port2], execArgv: requireFlags(loaderFiles()), env: {} };
    const worker = withoutCassette(() => new Worker(entryPath('blocking-helper'), options));
    worker.unref();
    // Other children come this way too, and are served between synchronous ones.
    port1.on('message', (report: Report) => this.take(report)).unref();
    onRemoval(() => void worker.terminate());
    return port1;
  }

  private serveUntil(isDone: () => boolean, patience: number): void {
    const deadline = now() + patience;
    while (now() < deadline) {
      const seen = Atomics.load(this.signal, 0);
      for (const port of [this.carrier, this.starter]) this.drain(port);
      if (isDone()) return;
      Atomics.wait(this.signal, 0, seen, Math.min(deadline, runDueDeadlines()) - now());
    }
  }

  private drain(port: MessagePort): void {
    const { receiveMessageOnPort } = workerThreads();
    for (let next = receiveMessageOnPort(port); next; next = receiveMessageOnPort(port)) this.take(next.message);
  }

  private take(report: Report): void {
    if (report.kind === 'listening') this.isListening = true;
    else if (report.kind === 'exited') this.result = report.result;
    else if (report.kind === 'data') this.connectionOn(report.line).receive(report.chunk);
    else if (report.kind === 'failed') {
      throw new Error(`A synchronous child could not be run in its cassette: ${report.message}`);
    } else {
      this.connections.get(report.line)?.end();
      this.connections.delete(report.line);
    }
  }

  private connectionOn(line: number): ChildConnection {
    const post = (bytes?: Buffer): void => this.carrier.postMessage({ line, bytes });
    const connection =
      this.connections.get(line) ?? new ChildConnection({ write: post, close: () => post() }, () => this.isBlocked);
    this.connections.set(line, connection);
    return connection;
  }
}

let helpers: Helpers | undefined;

/** Runs a synchronous child, given the options for Node's binding. */
export function spawnBlocking(options: object, folder: string): SpawnResult {
  if (helpers?.folder !== folder) {
    helpers = new Helpers(folder);
    onRemoval(() => {
      helpers = undefined;
    });
  }
  return helpers.run(options);
}
