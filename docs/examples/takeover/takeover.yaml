description: Three failed logins, then a large transfer, within ten minutes.
by: user
within: 10m
steps:
  - failures: { where: type == 'login_failed', times: 3 }
  - transfer: type == 'transfer' && amount > 1000
alert: { severity: high, message: "{user} moved {amount} after failed logins" }
