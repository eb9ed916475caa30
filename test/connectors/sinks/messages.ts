/** A message whose body is JSON, padded to `bytes` if that is given. */
export function message(id, { bytes = 0, ...fields } = {}) {
  const padding = Math.max(0, bytes - JSON.stringify({ id, pad: "" }).length);
  return {
    id,
    kind: "match",
    group: `of-${id}`,
    ruleId: "r1",
    body: JSON.stringify({ id, pad: "x".repeat(padding) }),
    ...fields,
  };
}

/** Messages with ids m0, m1 and so on. */
export function messages(count, fieldsOf = (_i) => ({})) {
  return Array.from({ length: count }, (_, i) => message(`m${i}`, fieldsOf(i)));
}
