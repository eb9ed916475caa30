/** Finds the run behind an alert by the alert's own events. Its time would not do, since many runs can end at one moment. */
import type { Position } from "../../engine/output/alert";
import { compareProgress, type Story } from "./stories";

/** The events of one alert, which this version of the rule may or may not raise. */
export interface Subject {
  readonly positions: ReadonlySet<Position>;
  readonly kind?: "match" | "timeout";
}

/** Puts first the run that took exactly these events, then those that began with one of them and took most of them. */
export function rankBySubject(stories: Iterable<Story>, { positions, kind }: Subject): Story[] {
  const ranked = [...stories].map((story) => {
    const { history, stops } = story;
    const shared = history.list().filter(({ buffered }) => positions.has(buffered.position)).length;
    const isExact = shared === positions.size && history.length === shared;
    const alerted = stops.some(
      (stop) => "disposition" in stop && stop.disposition === "alerted" && stop.kind === (kind ?? stop.kind),
    );
    const scores = [isExact && alerted, positions.has(history.first.position), shared, alerted, isExact];
    return { story, scores: scores.map(Number) };
  });
  const byScores = (a: number[], b: number[]): number => b.map((score, at) => score - a[at]).find(Boolean) ?? 0;
  return ranked
    .sort((a, b) => byScores(a.scores, b.scores) || compareProgress(b.story, a.story))
    .map(({ story }) => story);
}
