description: Small charges probe a stolen card before a large one.
by: card
within: 10m
steps:
  - probes: { where: amount < 5, times: 3+ }
  - drain: amount > 500
suppress: 1h
