description: The same amount is paid with one card at one merchant twice within two minutes.
by: [card, merchant, amount]
within: 2m
steps:
  - payments: { where: type == 'payment', times: 2 }
suppress: 10m
