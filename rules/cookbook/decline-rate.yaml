description: Over 30% of a merchant's payments are declined, among 20 or more within 10 minutes.
by: merchant
aggregates:
  payments: { count: "*", where: type == 'payment', window: 10m }
  declines: { count: "*", where: type == 'payment' && status == 'declined', window: 10m }
when: type == 'payment' && payments >= 20 && declines / payments > 0.3
suppress: 1h
alert:
  severity: medium
  message: "{declines} of {payments} payments at {merchant} were declined"
