import { distance } from "fastest-levenshtein";

const LONGEST_NAME = 300;

/** The candidate that `name` is probably a slip for. */
export function nearest(
  name: string,
  candidates: Iterable<string>,
  edits = Math.min(3, Math.floor(name.length / 3)),
): string | undefined {
  let best: string | undefined;
  let least = edits + 1;
  for (const candidate of candidates) {
    const apart = distance(name.toLowerCase(), candidate.toLowerCase());
    if (apart < least) [best, least] = [candidate, apart];
  }
  return best;
}

/** `; did you mean X?` for the known name that is nearest, or nothing if it takes more than `edits` to get there. */
export function didYouMean(name: string, known: readonly string[], edits = Math.ceil(name.length / 3)): string {
  const meant = name.length > LONGEST_NAME ? undefined : nearest(name, known, edits);
  return meant === undefined ? "" : `; did you mean ${meant}?`;
}

/** The same for Java names, where the class's own name counts for more than its package. */
export function didYouMeanClass(name: string, known: readonly string[]): string {
  const namesakes = known.filter((candidate) => simpleName(candidate) === simpleName(name));
  return didYouMean(name, namesakes.length > 0 ? namesakes : known, Infinity);
}

export function simpleName(className: string): string {
  return className.slice(className.lastIndexOf(".") + 1);
}
