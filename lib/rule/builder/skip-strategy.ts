import type { SkipJson } from "../json/pattern-json";

/** What a match discards, under Flink's names: the second argument of `Pattern.begin`. */
export const AfterMatchSkipStrategy = {
  noSkip: (): SkipJson => ({ type: "NO_SKIP", patternName: null }),
  skipToNext: (): SkipJson => ({ type: "SKIP_TO_NEXT", patternName: null }),
  skipPastLastEvent: (): SkipJson => ({ type: "SKIP_PAST_LAST_EVENT", patternName: null }),
  skipToFirst: (step: string): SkipJson => ({ type: "SKIP_TO_FIRST", patternName: step }),
  skipToLast: (step: string): SkipJson => ({ type: "SKIP_TO_LAST", patternName: step }),
};
