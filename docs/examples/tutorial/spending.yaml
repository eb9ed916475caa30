description: A card spends over 1,000 in an hour.
by: card
aggregates:
  spent: { sum: amount, window: 1h }
when: spent > 1000
suppress: 1h
alert:
  severity: high
  message: "{card} spent {spent} in an hour"
