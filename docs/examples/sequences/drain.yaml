by: card
within: 10m
steps:
  - probe: amount < 2
  - drain: amount > 500
alert: { message: "{lastOf('probe', 'amount')}, then {amount}" }
