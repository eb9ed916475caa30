defaults: { card: c1 }
cases:
  - name: two payments within the hour
    events:
      - 0s: { amount: 600 }
      - +59m: { amount: 600 }
    alerts: 1
  - name: the same payments an hour apart
    events:
      - 0s: { amount: 600 }
      - +1h: { amount: 600 }
    alerts: 0
