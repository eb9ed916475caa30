description: Two of a new password, a new payee and a higher limit, in any order, then a transfer over 1,000, within a day.
by: user
within: 1d
steps:
  - changes:
      anyOrder:
        - password: type == 'password_change'
        - payee: type == 'new_payee'
        - limit: type == 'limit_raise'
      atLeast: 2
  - transfer: type == 'transfer' && amount > 1000
release: immediate
suppress: 1d
alert: { severity: high }
