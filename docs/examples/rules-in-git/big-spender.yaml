by: card
aggregates:
  spent: { sum: amount, window: 1h }
when: spent > 10000
suppress: 1h
