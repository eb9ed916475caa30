description: An account receives over 1,000, and sends on 90% of it or more within 30 minutes.
within: 30m
steps:
  - received: { by: payee, where: type == 'transfer' && amount > 1000 }
  - sent: { by: payer, where: "type == 'transfer' && amount >= 0.9 * lastOf('received', 'amount')" }
release: immediate
alert: { severity: medium, message: "{payer} passed on {amount} to {payee}" }
