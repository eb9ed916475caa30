defaults: { user: ann }
cases:
  - name: a new password, a new payee, a transfer
    events:
      - 0s: { type: password_change }
      - +1h: { type: new_payee }
      - +1h: { type: transfer, amount: 5000 }
    alerts:
      - events: { password: 1, payee: 2, transfer: 3 }
  - name: two other changes, in another order
    events:
      - 0s: { type: limit_raise }
      - +1h: { type: password_change }
      - +1h: { type: transfer, amount: 5000 }
    alerts:
      - events: { limit: 1, password: 2, transfer: 3 }
  - name: one kind of change, twice
    events:
      - +1h x2: { type: new_payee }
      - +1h: { type: transfer, amount: 5000 }
    alerts: 0
  - name: the transfer comes before the second change
    events:
      - 0s: { type: password_change }
      - +1h: { type: transfer, amount: 5000 }
      - +1h: { type: new_payee }
    alerts: 0
