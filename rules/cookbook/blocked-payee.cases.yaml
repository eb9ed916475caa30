key: account
lists: { blocked-payees: [shell-co, "4711"] }
defaults: { type: transfer, account: a1, amount: 300 }
cases:
  - name: a payee on the list
    events:
      - 0s: { payee: shell-co }
    alerts:
      - { severity: critical, message: a1 sent 300 to the blocked payee shell-co }
  - name: a number is on the list if its digits are
    events:
      - 0s: { payee: 4711 }
    alerts: 1
  - name: any other payee
    events:
      - 0s: { payee: grocer }
    alerts: 0
  - name: each transfer is reported, since each must be stopped
    events:
      - +1m x3: { payee: shell-co }
    alerts: 3
