// A Unix socket's folder often differs from run to run, so a cassette knows a socket by the end of its path.

function stepsOf(path: string): string[] {
  return path.split(/[/\\]/).filter(Boolean);
}

function fileOf(path: string): string {
  return stepsOf(path).at(-1) ?? path;
}

function endsIn(path: string, name: string): boolean {
  return `/${stepsOf(path).join('/')}`.endsWith(`/${name}`);
}

/** A file name with a digit may be made up for each run, from a process id or a random number. */
function mayBeSame(path: string, name: string): boolean {
  return /\d/.test(fileOf(path)) && /\d/.test(fileOf(name));
}

/** Tells which of a cassette's sockets each of this run's is, and names those that are new. */
export class SocketNames {
  /** The names in the cassette, the longest first. */
  private readonly saved: string[];
  /** This run's sockets, each with the saved name that it has been answered under. */
  private readonly paths = new Map<string, string | undefined>();

  constructor(saved: string[]) {
    this.saved = [...new Set(saved)].sort((a, b) => b.length - a.length);
  }

  get isEmpty(): boolean {
    return this.saved.length === 0;
  }

  /** The saved names that may stand for a socket. With `mayShare`, one that another socket has taken may do. */
  candidatesFor(path: string, mayShare: boolean): string[] {
    const known = this.paths.get(path);
    if (known !== undefined) return [known];
    this.paths.set(path, undefined);
    const taken = new Set(this.paths.values());
    const free = this.saved.filter((name) => !taken.has(name));
    const hasSameFile = (name: string): boolean => fileOf(name) === fileOf(path);
    const choices = [
      free.filter((name) => endsIn(path, name)).slice(0, 1),
      free.filter(hasSameFile),
      free.filter((name) => mayBeSame(path, name)),
      mayShare ? this.saved.filter(hasSameFile) : [],
    ];
    return choices.find((names) => names.length > 0) ?? [];
  }

  /** A socket has been answered under a saved name, and keeps it. */
  bind(path: string, name: string): void {
    this.paths.set(path, name);
  }

  /** The name to save: as little of the path as sets it apart from this run's other sockets. */
  nameOf(path: string): string {
    const known = this.paths.get(path);
    if (known !== undefined) return known;
    const steps = stepsOf(path);
    const others = [...this.paths.keys()].filter((other) => other !== path);
    const endings = steps.map((_, index) => steps.slice(-1 - index).join('/'));
    return endings.find((name) => !others.some((other) => endsIn(other, name))) ?? steps.join('/');
  }
}
