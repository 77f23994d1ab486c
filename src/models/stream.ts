import { RunfoldError } from '../engine/util/errors.js';
import { BaseRows, type Rows } from '../engine/util/rows.js';

/** Each step is short. One that found nothing gives undefined, so that `for await` can pause in a long search too. */
export type Steps<T> = Iterator<T | undefined, void>;

/** Results that are made from a store's rows, and behave as those do. */
export class Stream<T> extends BaseRows<T> {
  #steps: Steps<T> | undefined;
  readonly #release: () => void;
  /** A step can run the user's predicate or operator, which may call back. */
  #isStepping = false;

  /** `release` is called once: at the end, after a throw, or when the stream is left, even before its first step. */
  constructor(steps: Steps<T>, release: () => void) {
    super();
    this.#steps = steps;
    this.#release = release;
  }

  /** Rows that `convert` makes undefined are left out. */
  static mapping<From, To>(rows: Rows<From>, convert: (row: From) => To | undefined): Stream<To> {
    const next = (): IteratorResult<To | undefined> => {
      const row = rows.next();
      return row.done ? row : { value: convert(row.value), done: false };
    };
    return new Stream({ next }, () => rows.return());
  }

  next(): IteratorResult<T> {
    let result = this.step();
    while (result === undefined) result = this.step();
    return result;
  }

  return(): IteratorResult<T> {
    const steps = this.#steps;
    this.#steps = undefined;
    if (steps !== undefined && !this.#isStepping) this.#end(steps);
    return { value: undefined, done: true };
  }

  protected override step(): IteratorResult<T> | undefined {
    const steps = this.#steps;
    if (steps === undefined) return this.return();
    if (this.#isStepping) {
      throw new RunfoldError(
        'RUNFOLD_LOCKED',
        'A predicate cannot move on the iteration that called it. Begin another.',
      );
    }
    this.#isStepping = true;
    try {
      const step = steps.next();
      if (step.done || this.#steps === undefined) return this.return();
      return step.value === undefined ? undefined : (step as IteratorResult<T>);
    } catch (error) {
      this.return();
      throw error;
    } finally {
      this.#isStepping = false;
      if (this.#steps === undefined) this.#end(steps);
    }
  }

  #end(steps: Steps<T>): void {
    steps.return?.();
    this.#release();
  }
}
