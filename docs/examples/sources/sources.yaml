logins: { topic: logins, timeField: ts, fields: { user: user_id } }
payments:
  topic: pay.v2
  timeField: created
  timeUnit: s
  fields: { user: payer.id, amount: amount as BigDecimal }
