defaults: { user: ann }
cases:
  - name: a new device, then a transfer
    events:
      - 0s: { type: login, device: phone }
      - +31d: { type: login, device: laptop }
      - +5m: { type: transfer, amount: 2500 }
    alerts:
      - { events: { login: 2, transfer: 3 }, message: ann sent 2500 after a login from the new device laptop }
  - name: the usual device
    events:
      - 0s: { type: login, device: phone }
      - +31d: { type: login, device: phone }
      - +5m: { type: transfer, amount: 2500 }
    alerts: 0
  - name: a device that only another user has used is new
    events:
      - 0s: { type: login, device: tablet, user: bob }
      - +31d: { type: login, device: tablet }
      - +5m: { type: transfer, amount: 2500 }
    alerts: 1
  - name: the transfer comes two hours later
    events:
      - 0s: { type: login, device: phone }
      - +31d: { type: login, device: laptop }
      - +2h: { type: transfer, amount: 2500 }
    alerts: 0
  - name: in the first 30 days every device looks new, so the rule is quiet
    events:
      - 0s: { type: login, device: phone }
      - +5m: { type: transfer, amount: 2500 }
    alerts: 0
