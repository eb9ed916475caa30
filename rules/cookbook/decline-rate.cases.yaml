defaults: { type: payment, merchant: m1, status: approved }
cases:
  - name: seven declines among twenty
    events:
      - +1s x13: {}
      - +1s x7: { status: declined }
    alerts:
      - values: { payments: 20, declines: 7 }
  - name: exactly 30% is not over it
    events:
      - +1s x14: {}
      - +1s x6: { status: declined }
    alerts: 0
  - name: too few payments to judge
    events:
      - +1s x19: { status: declined }
    alerts: 0
  - name: a short run of declines at a busy merchant is a small share of the window
    events:
      - +1s x200: {}
      - +1s x25: { status: declined }
    alerts: 0
  - name: approvals from more than 10 minutes ago do not dilute it
    events:
      - +1s x200: {}
      - +10m: { status: declined }
      - +1s x19: { status: declined }
    alerts:
      - values: { payments: 20, declines: 20 }
