description: A login from a device that the user has not used in 90 days, then a transfer over 1,000 within an hour.
by: user
within: 1h
aggregates:
  knownDevice: { seenBefore: device, where: type == 'login', window: 90d }
steps:
  - login: type == 'login' && !knownDevice
  - transfer: type == 'transfer' && amount > 1000
warmUp: 30d
alert:
  severity: high
  message: "{user} sent {amount} after a login from the new device {lastOf('login', 'device')}"
