// What happens when entries are missing: the stack was stopped for longer than they live, or someone deleted or damaged
// one. Their contents cannot be brought back. Recovery says so, keeps every entry that is left, and records the lost
// numbers in the manifest, so that readers pass over them and no writer uses one again.
import { formatCount } from "../../core/text";
import type { Document } from "./document";
import { ENTRY_LIFE, type Journal, type JournalContext, type Manifest } from "./journal";

const NUMBERS_PER_READ = 1_000;

export async function recoverJournal(
  context: JournalContext,
  journal: Journal,
  manifest: Document<Manifest>,
  knownHead: number,
): Promise<void> {
  if (context.isReadOnly) {
    throw new Error(`entries of journal ${journal.name} are missing; the next batch or sweep reports and repairs that`);
  }
  const longest = longestJournal(context);
  const { lost = [], head = 0 } = manifest.value ?? {};
  const lastKnown = Math.max(knownHead, head, journal.view.head);
  const from = manifest.value?.start ?? Math.max(1, lastKnown - longest);
  const end = lastKnown + longest;
  const found = await findEntries(context, journal, from, end);
  // Without a manifest, the last checkpoint says where the journal starts.
  const start = Math.max(manifest.value?.start ?? found.numbers[0] ?? from, found.start);

  const gaps: [from: number, to: number][] = [];
  let next = start;
  for (const number of found.numbers.filter((number) => number >= start)) {
    if (number > next) gaps.push([next, number - 1]);
    next = number + 1;
  }
  if (next <= lastKnown || found.numbers.length === 0 || found.damaged >= next) gaps.push([next, end]);
  const newGaps = gaps.filter(([first, last]) => !lost.some(([a, b]) => a <= first && last <= b));

  const days = ENTRY_LIFE / 86_400_000;
  const reasons = newGaps.map(([first, last]) => {
    const which = last === end ? `from ${formatCount(first)} on` : `${formatCount(first)} to ${formatCount(last)}`;
    return `entries ${which} of journal ${journal.name} are missing or damaged, so the changes of state and unsent alerts in them are lost; entries expire after ${days} days`;
  });
  if (!manifest.value) reasons.push(`the manifest of journal ${journal.name} was missing or damaged, and was rebuilt`);
  await context.announce(reasons.map((reason) => ({ kind: "rejected", reason })));
  await manifest.replace({ start, head: next - 1, lost: [...lost, ...newGaps] });
}

/** The number of the journal's last sound entry, or `head` if there is none after that. */
export async function lastEntryAfter(context: JournalContext, journal: Journal, head: number): Promise<number> {
  return (await findEntries(context, journal, head + 1, head + longestJournal(context))).numbers.at(-1) ?? head;
}

/** Batches flush before a journal passes its limit, so no journal is nearly as long as this. */
function longestJournal({ limits }: JournalContext): number {
  return 2 * limits.entries + 100;
}

/** The numbers of the sound entries in a range, the latest start that one of them names, and the last damaged one. */
async function findEntries(
  context: JournalContext,
  journal: Journal,
  from: number,
  to: number,
): Promise<{ numbers: number[]; start: number; damaged: number }> {
  const found = { numbers: [] as number[], start: 0, damaged: 0 };
  for (let first = from; first <= to; first += NUMBERS_PER_READ) {
    const numbers = Array.from({ length: Math.min(NUMBERS_PER_READ, to - first + 1) }, (_, index) => first + index);
    const items = await context.store.read(numbers.map((number) => journal.entryPk(number)));
    for (const number of numbers) {
      const item = items.get(journal.entryPk(number));
      const entry = item && (await journal.open(context, item));
      if (entry) found.numbers.push(number);
      else if (item) found.damaged = number;
      found.start = Math.max(found.start, entry?.contents.facts.checkpoint?.start ?? 0);
    }
  }
  return found;
}
