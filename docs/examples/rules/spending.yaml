by: card
aggregates:
  payments: { count: "*", window: 1h }
  spent: { sum: amount, window: 1h }
when: payments > 5 || spent > 800
suppress: 1h
alert:
  severity: high
  owner: cards
  tags: [velocity]
  message: "{card} spent {spent} in {payments} payments"
  values: { score: 40 }
