/** V8 makes a part of 13 characters or more a view, which would keep a whole piece of a file alive with its event. */
export function detached(part: string): string {
  return part.length < 13 ? part : ` ${part}`.slice(1);
}
