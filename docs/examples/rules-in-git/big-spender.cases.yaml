defaults: { card: c1 }
cases:
  - name: two large payments within an hour
    events:
      - 0s: { amount: 6000 }
      - +10m: { amount: 6000 }
    alerts: 1
