import {
  ADDS,
  KEEPS_FIRST,
  KEEPS_GREATEST,
  KEEPS_LAST,
  KEEPS_LEAST,
  MAX_RULES_BYTES,
  UNITES,
  UNKNOWN,
} from '../kernel/protocol.js';
import type { FieldOperators } from './operator-source.js';

const FIXSTR = 0xa0;
/** The kernel leaves objects with longer names to its caller. */
const MAX_NAME_BYTES = 31;

const FOR_VALUES: { [name: string]: number } = { add: ADDS, min: KEEPS_LEAST, max: KEEPS_GREATEST, distinct: UNITES };
const FOR_FIELDS: { [name: string]: number } = { ...FOR_VALUES, first: KEEPS_FIRST, last: KEEPS_LAST };

export const NO_RULES = Uint8Array.of(UNKNOWN);

/** A built-in operator, and those of the fields that have their own, as the kernel takes them. */
export function kernelRulesOf(name: string, fields: FieldOperators = []): Uint8Array {
  const listed = fields.flatMap(([field, each]) => {
    const bytes = Buffer.from(field);
    const isFit = bytes.length <= MAX_NAME_BYTES && field.isWellFormed();
    return isFit ? [FIXSTR | bytes.length, ...bytes, FOR_FIELDS[each] ?? UNKNOWN] : [];
  });
  return listed.length < MAX_RULES_BYTES ? Uint8Array.from([FOR_VALUES[name] ?? UNKNOWN, ...listed]) : NO_RULES;
}
