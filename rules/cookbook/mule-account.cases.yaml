# The topic is keyed by the sender, and the rule's by gathers transfers by their receiver.
key: account
defaults: { type: transfer, to: mule, amount: 300 }
cases:
  - name: eight senders
    events:
      - +10m x8: { account: victim-$n }
    alerts:
      - { key: mule, events: { event: 8 }, values: { senders: 8 } }
  - name: one sender, many times
    events:
      - +10m x20: { account: employer }
    alerts: 0
  - name: eight senders with different receivers
    events:
      - +10m x8: { account: sender-$n, to: friend-$n }
    alerts: 0
  - name: eight senders over eight hours
    events:
      - +1h x8: { account: sender-$n }
    alerts: 0
  - name: sixty senders are one alert
    events:
      - +5m x60: { account: victim-$n }
    alerts: 1
