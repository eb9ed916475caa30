by: user
within: 1h
steps:
  - failures: { from: logins, where: "!ok", times: 2 }
  - payment: { from: payments, where: amount > 1000 }
