// The numbers that the kernel and its callers agree on. This file is compiled both as TypeScript and as AssemblyScript.

// The kernel never calls out. It runs until it needs something, and returns one of these.
/** It is not returned, but means within the kernel that the work goes on. */
export const MORE = 0;
export const DONE = 1;
/** A leaf is full, and is to be written. */
export const LEAF_FULL = 2;
/** A key's records are for the caller to fold and add: the fold is not a common one, or a value is outsize. */
export const FOREIGN = 3;
/** A source is at the start of a leaf that can be copied as it is stored. */
export const WHOLE_LEAF = 4;
/** A source has come to the end of its leaf, or of its interval. */
export const LEAF_ENDED = 5;
export const INTERVAL_ENDED = 6;
/** A source's leaf makes no sense, or the records that it is to write do not. */
export const BAD_LEAF = 7;
export const BAD_RECORD = 8;

/** With its type byte. */
export const MAX_STORED_KEY_BYTES = 16 * 1024 + 1;
/** A longer value is outsize. The kernel handles its key and its length, and never its bytes. */
export const MAX_INLINE_BYTES = 64 * 1024;
/** Holds any leaf without an outsize value, and of any other leaf, all but the end of that value. */
export const LEAF_CAPACITY = 96 * 1024;
/** A tree ends with the leaf that reaches this, which bounds the hashes that wait for its filter. */
export const MAX_TREE_RECORDS = 1 << 19;

// How much memory the kernel needs: always, for each record that it sorts, and for each source that it merges.
export const BASE_BYTES = 4 * 1024 * 1024;
export const BYTES_PER_SORTED = 22;
export const BYTES_PER_SOURCE = LEAF_CAPACITY + 3 * MAX_STORED_KEY_BYTES + 1024;

/** For a source whose records keep their tags. */
export const OWN_TAGS = -1;
