// What a query is made of, before it runs.

import type { Key, Snapshot, Store } from '../../index.js';
import { type Cursor, Lookup, Merge, type Scope, type Source } from './cursors.js';
import { KeyFilter } from './key-filter.js';
import { isSame } from './keys.js';

/** One state of each store that a query reads. */
export class Moment {
  readonly #snapshots = new Map<Store, Snapshot>();
  readonly #sources = new Map<Part, Source>();

  of(db: Store): Snapshot {
    const snapshot = this.#snapshots.get(db) ?? db.snapshot();
    this.#snapshots.set(db, snapshot);
    return snapshot;
  }

  /** Made once, because in a chain of joins each part is also within all the later ones. */
  sourceOf(part: Part): Source {
    const source = this.#sources.get(part) ?? part(this);
    this.#sources.set(part, source);
    return source;
  }

  close(): void {
    for (const snapshot of this.#snapshots.values()) snapshot.close();
  }
}

/** Some cells, as they are at a moment. It takes all its snapshots at the call. */
export type Part = (moment: Moment) => Source;

/**
 * The cells of the parts, in the rows that pass the filters and where every guard has a cell. Selections and joins only
 * add to these lists, so a chain of them runs as one merge and not as merges of merges.
 */
export interface Plan {
  readonly parts: readonly Part[];
  readonly guards: readonly Part[];
  readonly rows: readonly KeyFilter[];
}

export function planOf(...parts: Part[]): Plan {
  return { parts, guards: [], rows: [] };
}

export function partOf(plan: Plan): Part {
  return (moment) => {
    for (const part of [...plan.parts, ...plan.guards]) moment.sourceOf(part);
    const open = (part: Part, scope: Scope): Cursor => moment.sourceOf(part)(scope);
    return (scope) => {
      const rows = [...scope.rows, ...plan.rows];
      const parts = new Map(plan.parts.map((part) => [part, open(part, { ...scope, rows })]));
      // A part that is read in full can be its own guard, so that a join reads each side once.
      const shared = scope.columns === undefined && scope.search === undefined ? parts : undefined;
      const guards = plan.guards.map((guard) => shared?.get(guard) ?? open(guard, { rows }));
      return Merge.of([...parts.values()], guards);
    };
  };
}

export function withRows(plan: Plan, filter: KeyFilter): Plan {
  return { ...plan, rows: [...plan.rows, filter] };
}

export function withColumns(plan: Plan, filters: readonly KeyFilter[]): Plan {
  return { ...plan, parts: [narrowed(allParts(plan), filters)] };
}

export function withSearch(plan: Plan, search: NonNullable<Scope['search']>): Plan {
  const found = narrowed(allParts(plan), search.column && [search.column], search);
  return { ...plan, guards: [...plan.guards, found] };
}

export function joinOfRows(left: Plan, right: Plan): Plan {
  const parts = [allParts(left), allParts(right)];
  return { parts, guards: [...left.guards, ...right.guards, ...parts], rows: [...left.rows, ...right.rows] };
}

export function joinOnValue(left: Plan, column: KeyFilter, right: Plan): Plan {
  const fetched: Part = (moment) => {
    const references = narrowed(allParts(left), [column])(moment);
    const targets = partOf(right)(moment);
    // All its columns are `[column, theirs]`. Staying shut for others keeps a chain of joins from doubling with each.
    const mayMatch = ({ only }: KeyFilter): boolean =>
      only === undefined || (Array.isArray(only) && only.length === 2 && isSame(only[0], column.only as Key));
    return (scope) =>
      scope.columns?.every((filters) => filters.some(mayMatch)) === false
        ? Merge.of([])
        : new Lookup(references({ rows: scope.rows }), (row) => targets({ rows: [new KeyFilter('row', row)] }), scope);
  };
  return { ...left, parts: [...left.parts, fetched], guards: [...left.guards, fetched] };
}

function allParts({ parts }: Plan): Part {
  return parts.length === 1 ? parts[0] : partOf(planOf(...parts));
}

function narrowed(part: Part, filters: readonly KeyFilter[] | undefined, search?: Scope['search']): Part {
  return (moment) => {
    const source = moment.sourceOf(part);
    return (scope) => {
      const columns = filters === undefined ? scope.columns : [...(scope.columns ?? []), filters];
      return source({ rows: scope.rows, columns, search: search ?? scope.search });
    };
  };
}
