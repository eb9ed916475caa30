defaults: { type: payment, card: c1, amount: 20 }
cases:
  - name: the sixth payment in an hour
    events:
      - +5m x6: {}
    alerts:
      - { at: 30m, severity: high, message: c1 spent 120 in 6 payments, values: { payments: 6, spent: 120, score: 40 } }
  - name: two large payments
    events:
      - +5m x2: { amount: 6000 }
    alerts:
      - values: { payments: 2, spent: 12000 }
  - name: exactly 10,000 is not over it
    events:
      - 0s: { amount: 9999.7 }
      - +1m x3: { amount: 0.1 }
    alerts: 0
  - name: a payment every 12 minutes is five in any hour
    events:
      - +12m x30: {}
    alerts: 0
  - name: a burst is one alert
    events:
      - +10s x100: {}
    alerts: 1
