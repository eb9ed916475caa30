description: Three failed logins, a login, a change of password or phone, and a transfer over 1,000, all within an hour.
within: 1h
steps:
  - failures: { where: type == 'login' && result == 'failure', times: 3 }
  - login: type == 'login' && result == 'success'
  - lockout: type == 'password_change' || type == 'phone_change'
  - transfer: type == 'transfer' && amount > 1000
suppress: 1d
