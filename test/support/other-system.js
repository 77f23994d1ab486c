import { fixture } from './stores.js';

/** The variables with which a process and its threads see the system that `fixtures/other-system.cjs` describes. */
export function otherSystem(description) {
  return {
    NODE_OPTIONS: `--require ${JSON.stringify(fixture('other-system.cjs'))}`,
    OTHER_SYSTEM: JSON.stringify(description),
  };
}
