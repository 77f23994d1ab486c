// What --operator takes.

import { InvalidArgumentError } from 'commander';
import type { OpenOptions } from '../index.js';

const BUILT_IN = ['add', 'min', 'max', 'concat', 'first', 'last', 'distinct'] as const;
type BuiltIn = (typeof BUILT_IN)[number];

export const OPERATOR_FORMS = `${BUILT_IN.join(', ')}, one of those for each field as in seen:max,users:distinct, or NAME=FILE for your own module`;

export function operatorOf(text: string): OpenOptions['operator'] {
  // Only JSON can name a field that has a comma or an equals sign.
  if (/^\{\s*"fields"/.test(text)) return fromJson(text);
  const [, name, module] = /^([^=]+)=(.+)$/.exec(text) ?? [];
  if (module !== undefined) return { name, module };
  if (!text.includes(':')) return builtIn(text);
  const fields = new Map<string, BuiltIn>();
  for (const part of text.split(',')) {
    const [, field, operator] = /^(.+):([^:]+)$/.exec(part.trim()) ?? [];
    if (fields.has(field)) throw new InvalidArgumentError(`It names the field ${field} twice.`);
    fields.set(field, builtIn(operator));
  }
  return { fields: Object.fromEntries(fields) };
}

function builtIn(text: string | undefined): BuiltIn {
  const name = BUILT_IN.find((each) => each === text);
  if (name !== undefined) return name;
  throw new InvalidArgumentError(`It takes ${OPERATOR_FORMS}.`);
}

/** The store checks what is in it. */
function fromJson(text: string): OpenOptions['operator'] {
  try {
    return JSON.parse(text);
  } catch {
    throw new InvalidArgumentError('It is not JSON such as {"fields":{"seen":"max"}}.');
  }
}
