description: A payment under 2 to see that the card works, then one over 500 within 10 minutes.
within: 10m
steps:
  - probe: type == 'payment' && amount < 2
  - drain: type == 'payment' && amount > 500
suppress: 1h
