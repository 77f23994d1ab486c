// Every name in a store's folder:
//
//   LOCK               held by the one process that writes; its contents only reserve space
//   000007.manifest    the runs of one version; the highest number is the store
//   000008.tmp         a manifest being written
//   000012.wal         the log of one memtable
//   000031-0.tree      the first tree that task 31 wrote

export const LOCK_NAME = 'LOCK';

type FileKind = 'manifest' | 'tmp' | 'wal' | 'tree';

const PATTERN = /^(\d{6,15})(?:\.(manifest|tmp|wal)|-\d+\.tree)$/;

export function fileName(kind: Exclude<FileKind, 'tree'>, number: number): string {
  return `${pad(number)}.${kind}`;
}

export function treeName(task: number, index: number): string {
  return `${pad(task)}-${index}.tree`;
}

function pad(number: number): string {
  return String(number).padStart(6, '0');
}

/** What a name stands for, or undefined for the lock and for files that are not ours. */
export function parseName(name: string): { kind: FileKind; number: number } | undefined {
  const match = PATTERN.exec(name);
  return match === null ? undefined : { kind: (match[2] ?? 'tree') as FileKind, number: Number(match[1]) };
}

/** The numbers that files of one kind have among `names`, in rising order. */
export function numbersOf(kind: FileKind, names: readonly string[]): number[] {
  return names
    .map(parseName)
    .flatMap((parsed) => (parsed?.kind === kind ? [parsed.number] : []))
    .sort((a, b) => a - b);
}
