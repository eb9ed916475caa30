description: More than five payments, or more than 10,000 in all, on one card within an hour.
by: card
aggregates:
  payments: { count: "*", where: type == 'payment', window: 1h }
  spent: { sum: amount, where: type == 'payment', window: 1h }
when: type == 'payment' && (payments > 5 || spent > 10000)
suppress: 1h
alert:
  severity: high
  owner: cards
  tags: [velocity]
  message: "{card} spent {spent} in {payments} payments"
  values: { score: 40 }
