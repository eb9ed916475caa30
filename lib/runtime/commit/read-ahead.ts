/** The weight of the latest read in the averages. */
const SMOOTHING = 0.1;
/** Leaves room for other items in one call of 100. */
const MOST_AHEAD = 90;

/**
 * Guesses how many entries others have added to a journal since this process last read it, from the time that has passed
 * and the rate so far. Asking for too few costs another call, and each one too many costs a read unit.
 */
export class ReadAhead {
  private readAt: number | undefined;
  private usualEntries = 0;
  private usualPause = 0;

  /** How many numbers to ask for. The last should be missing, since only that shows the journal's end. */
  countAt(now: number): number {
    const share = this.usualPause > 0 ? (now - this.readAt!) / this.usualPause : 1;
    return Math.min(MOST_AHEAD, Math.round(Math.max(0, share) * this.usualEntries) + 2);
  }

  /** `entries` is how many were new at this read. */
  record(now: number, entries: number): void {
    if (this.readAt !== undefined) {
      this.usualEntries += SMOOTHING * (entries - this.usualEntries);
      this.usualPause += SMOOTHING * (now - this.readAt - this.usualPause);
    }
    this.readAt = now;
  }
}
