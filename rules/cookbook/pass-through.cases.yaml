defaults: { type: transfer }
cases:
  - name: in and straight out
    events:
      - 0s: { payer: victim, payee: mule, amount: 5000 }
      - +10m: { payer: mule, payee: boss, amount: 4800 }
    alerts:
      - { key: mule, events: { received: 1, sent: 2 } }
  - name: most of it stays
    events:
      - 0s: { payer: employer, payee: ann, amount: 5000 }
      - +10m: { payer: ann, payee: landlord, amount: 1200 }
    alerts: 0
  - name: it leaves an hour later
    events:
      - 0s: { payer: victim, payee: mule, amount: 5000 }
      - +1h: { payer: mule, payee: boss, amount: 4800 }
    alerts: 0
  - name: the same payer pays twice
    events:
      - +10m x2: { payer: employer, payee: ann, amount: 5000 }
    alerts: 0
