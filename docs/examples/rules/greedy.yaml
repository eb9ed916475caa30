within: 10m
afterMatch: noSkip
steps:
  - first: amount == 1
  - small: { where: amount < 5, times: 1+, greedy: true }
  - large: amount > 500
alert: { message: "small took {valuesOf('small', 'amount')}" }
