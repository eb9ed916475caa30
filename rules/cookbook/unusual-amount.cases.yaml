defaults: { type: payment, user: ann, amount: 40 }
cases:
  - name: a payment six times the average
    events:
      - +1d x10: {}
      - +1h: { amount: 240 }
    alerts:
      - { message: "ann paid 240, and usually pays 40", values: { usual: 40, earlier: 10 } }
  - name: exactly five times is not over it
    events:
      - +1d x10: {}
      - +1h: { amount: 200 }
    alerts: 0
  - name: a few small payments just before do not lower the bar
    events:
      - +1d x10: { amount: 100 }
      - +1m x5: { amount: 2 }
      - +1m: { amount: 100 }
    alerts: 0
  - name: a new user has no usual amount
    events:
      - +1d x10: { user: bob }
      - +1h x2: {}
      - +1h: { amount: 900 }
    alerts: 0
  - name: the rule is quiet in its first week
    events:
      - +1h x10: {}
      - +1h: { amount: 900 }
    alerts: 0
