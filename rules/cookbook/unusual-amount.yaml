description: A payment over five times the user's average of the last 30 days, for a user with five payments or more.
by: user
aggregates:
  usual: { avg: amount, where: type == 'payment', window: 30d, excludeCurrent: true }
  earlier: { count: "*", where: type == 'payment', window: 30d, excludeCurrent: true }
when: type == 'payment' && earlier >= 5 && amount > 5 * usual
warmUp: 7d
alert:
  severity: medium
  message: "{user} paid {amount}, and usually pays {Math.round(usual)}"
