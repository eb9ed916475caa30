- id: new-payee
  pattern:
    by: user
    when: type == 'new_payee'
    alert: { severity: info, values: { score: 60 } }

- id: risk-score
  pattern:
    by: user
    from: alerts
    aggregates:
      score: { sum: values.score, window: 1h }
    when: score >= 100
    suppress: 1h
    alert: { severity: high, message: "{key[0]} has a risk score of {score}" }
