key: card
defaults: { type: payment, card: c1, amount: 1 }
cases:
  - name: five different merchants
    events:
      - 0s: { merchant: A }
      - +20s: { merchant: B }
      - +20s: { merchant: C }
      - +20s: { merchant: D }
      - +20s: { merchant: E }
    alerts:
      - { at: 80s, events: { event: 5 }, values: { merchants: 5 } }
  - name: five charges at four merchants
    events:
      - 0s: { merchant: A }
      - +20s: { merchant: B }
      - +20s: { merchant: C }
      - +20s: { merchant: D }
      - +20s: { merchant: A }
    alerts: 0
  - name: an ordinary purchase in between hides nothing
    events:
      - +10s x3: { merchant: shop-$n }
      - +10s: { merchant: grocer, amount: 60 }
      - +10s x2: { merchant: shop-$n }
    alerts:
      - events: { event: 6 }
  - name: too slow
    events:
      - +3m x8: { merchant: shop-$n }
    alerts: 0
  - name: a long attack is one alert
    events:
      - +5s x200: { merchant: shop-$n }
    alerts: 1
