const KB = 1024;

export const MAX_EVENT_BYTES = 256 * KB;
/** The range of a JavaScript date. DynamoDB could not index every number beyond it. */
export const MAX_TIME = 8.64e15;

/** A key's runs and waiting events, compressed. */
export const MAX_STATE_BYTES = 350 * KB;
/** The same before compression, which is what bounds memory. */
export const MAX_STATE_CHARACTERS = 16 * KB * KB;
/** The part of those two that waiting events may take. */
export const MAX_WAITING_BYTES = 300 * KB;
export const MAX_WAITING_CHARACTERS = 4 * KB * KB;
/** DynamoDB's 400 KB, less room for the other attributes. */
export const MAX_ITEM_BYTES = 396 * KB;

/** With this much in its outbox, a key commits and publishes before it goes on. */
export const FULL_OUTBOX_CHARACTERS = 256 * KB;
/** The part of an outbox that one item holds, when the key's own cannot hold it all. */
export const OUTBOX_PAGE_BYTES = 350 * KB;
