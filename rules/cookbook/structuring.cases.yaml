key: account
defaults: { type: deposit, account: a1 }
cases:
  - name: two deposits just under the threshold
    events:
      - 0s: { amount: 9500 }
      - +3h: { amount: 9200 }
    alerts:
      - values: { deposited: 18700 }
  - name: 51 deposits of 200 alert at the 51st
    events:
      - +10m x51: { amount: 200 }
    alerts:
      - { at: 510m, values: { deposited: 10200 } }
  - name: 50 deposits of 200 are not over 10,000
    events:
      - +10m x50: { amount: 200 }
    alerts: 0
  - name: one large deposit is reported anyway
    events:
      - 0s: { amount: 15000 }
      - +1h: { amount: 100 }
    alerts: 0
  - name: the day slides, and does not start at the first deposit
    events:
      - 0s: { amount: 100 }
      - 23h: { amount: 6000 }
      - 25h: { amount: 6000 }
    alerts:
      - { at: 25h, values: { deposited: 12000 } }
  - name: a whole day of it is one alert
    events:
      - +1h x20: { amount: 9000 }
    alerts: 1
