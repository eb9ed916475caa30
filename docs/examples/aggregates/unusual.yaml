by: user
aggregates:
  usual: { avg: amount, window: 30d, excludeCurrent: true }
when: amount > 5 * usual
alert: { message: "{amount} against a usual {usual}" }
