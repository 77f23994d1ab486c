// The numbers that the kernel and its callers agree on. This file is compiled both as TypeScript and as AssemblyScript.

// The kernel never calls out. It runs until it needs something, and returns one of these.
/** There is a record, or the work goes on. */
export const MORE = 0;
export const DONE = 1;
/** A leaf is full and is to be written, or a chunk of rows is full and is to be read. */
export const FULL = 2;
/** A key's records are for the caller to fold: the fold is not a common one, or a value is large. */
export const FOREIGN = 3;
/** A source is at the start of a leaf that can be copied as it is stored. */
export const WHOLE_LEAF = 4;
/** A source has come to the end of its block, or of its interval. */
export const BLOCK_ENDED = 5;
export const INTERVAL_ENDED = 6;
/** A search needs a page that is not in the cache. */
export const PAGE_NEEDED = 7;
/** A block makes no sense, or the records that come out of several do not. */
export const BAD_BLOCK = 8;
export const BAD_RECORD = 9;

// What a search of a tree is for.
/** The key's record. */
export const FIND_RECORD = 0;
/** The place in the file of the leaf where the key would be, or that leaf itself. */
export const FIND_PLACE = 1;
export const FIND_LEAF = 2;
/** How many live records lie below the key, or the record that has so many below it. */
export const FIND_RANK = 3;
export const FIND_BY_RANK = 4;
/** The place of the leaf that has that record. */
export const FIND_PLACE_BY_RANK = 5;
/** The page that it is given as the root. */
export const FIND_PAGE = 6;

// What an operator does with a value or a field.
export const UNKNOWN = 0;
export const ADDS = 1;
export const KEEPS_LEAST = 2;
export const KEEPS_GREATEST = 3;
export const KEEPS_FIRST = 4;
export const KEEPS_LAST = 5;
export const UNITES = 6;
export const MAX_RULES_BYTES = 1024;

// These belong to the file format.
export const PAGE_HEADER_BYTES = 24;
export const FILTER_BLOCK_BYTES = 64;
export const FILTER_PAGE_BYTES = 4096;
/**
 * The tag of a record whose value lies apart from it. In the value's place is a reference: the true tag, and three numbers
 * that tell the caller where the value is.
 */
export const APART = 7;
export const REFERENCE_BYTES = 13;
/**
 * The tag of a record that expires. Before its value come the tag that it would otherwise have, and two doubles: `first`,
 * when its oldest write was made, and `until`, when it expires. Both are milliseconds since 1970.
 */
export const TIMED = 6;
export const TIMES_BYTES = 17;
export const NEVER = 9007199254740991.0;
/** The `first` of a row of another store. It was judged alone, so it never finds an older row expired. */
export const SEPARATE = -1.0;
/** Keys below this first byte are the ids of writes, and not rows. */
export const FIRST_ROW_BYTE = 0x10;
/** A longer value gets a page of its own. */
export const MAX_LEAF_VALUE_BYTES = 2048;

/** With its type byte. A bound may be one byte longer. */
export const MAX_STORED_KEY_BYTES = 16 * 1024 + 1;
export const MAX_BOUND_BYTES = MAX_STORED_KEY_BYTES + 1;
/** In format 1 a leaf may end with a longer value, which is outsize. The kernel has only the start of that. */
export const MAX_INLINE_BYTES = 64 * 1024;
/** Holds any block without an outsize value, and of any other, all but the end of that value. */
export const BLOCK_CAPACITY = 96 * 1024;
/** A tree ends with the leaf that reaches this, which bounds the hashes that wait for its filter. */
export const MAX_TREE_RECORDS = 1 << 19;

// How much memory the kernel needs: for any job, to write trees, and for each record or source that it works on.
export const BASE_BYTES = 512 * 1024;
export const WRITER_BYTES = 3584 * 1024;
export const BYTES_PER_SORTED = 22;
export const BYTES_PER_INDEXED = 24 + BYTES_PER_SORTED;
export const BYTES_PER_SOURCE = BLOCK_CAPACITY + 3 * MAX_BOUND_BYTES + 1024;

/** For a source whose records keep their tags. */
export const OWN_TAGS = -1;
/** The tag of a record in an arena that a later one has taken the place of. */
export const SUPERSEDED = 8;
/** The most keys that an arena lists at a time. */
export const MAX_LISTED = 256;

// A row of a chunk is where its key ends, where its value ends, and these flags, in four bytes each.
export const MAX_CHUNK_ROWS = 256;
export const ROW_BYTES = 12;
export const IS_DELETE = 1;
export const KEY_IS_ASCII = 2;
export const VALUE_IS_ASCII = 4;

// A sketch is records without some of their text. Each gap is where its text goes, and how many UTF-16 units that has.
export const GAP_BYTES = 8;

// What a cell of a table is read as.
export const AS_TEXT = 0;
export const AS_NUMBER = 1;
/** Text such as 2024-01-31, which sorts by time. */
export const AS_DATE = 2;
/** The number 1, whatever the cell holds. */
export const AS_ONE = 3;
/** Not known yet. */
export const AS_UNKNOWN = 4;

// What becomes of a missing value. A blank that is kept is text like any other, and no number.
export const KEEPS_MISSING = 0;
export const NULL_IF_MISSING = 1;
export const OMITS_MISSING = 2;

/** A stretch of plain lines is six numbers of four bytes: the fields of `Stretch` in assembly/table.ts. */
export const STRETCH_WORDS = 6;
/** Fewer plain lines than this between two hard ones are not worth the change of reader. */
export const MIN_STRETCH_LINES = 16;
/** For a table with no delimiter, whose lines are taken whole, or with no known decimal mark. */
export const NO_BYTE = 0x0a;
