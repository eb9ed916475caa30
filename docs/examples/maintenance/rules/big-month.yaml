description: Over 1,000 on one card in 30 days
aggregates:
  spent: { sum: amount, window: 30d }
when: spent > 1000
warmUp: 14d
alert: { severity: high, message: "{card} spent {spent}" }
