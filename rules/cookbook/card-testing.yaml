description: Small charges on one card at five different merchants within 10 minutes.
aggregates:
  merchants: { countDistinct: merchant, where: type == 'payment' && amount < 5, window: 10m }
when: type == 'payment' && amount < 5 && merchants >= 5
suppress: 1h
alert:
  severity: high
  message: "{card} made small charges at {merchants} merchants"
