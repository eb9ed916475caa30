# Three rules. The first two give weak signals a score, and the third adds up the scores of one user.
- id: foreign-login
  pattern:
    description: A login from outside the user's home country.
    by: user
    when: type == 'login' && country != homeCountry
    suppress: 1h
    alert: { severity: info, values: { score: 40 } }

- id: new-payee
  pattern:
    description: The user adds a payee.
    by: user
    when: type == 'new_payee'
    alert: { severity: info, values: { score: 30 } }

- id: risk-score
  pattern:
    description: The scores of a user's alerts add up to 100 or more within an hour.
    by: user
    from: alerts
    aggregates:
      score: { sum: values.score, window: 1h }
    when: score >= 100
    suppress: 1h
    alert: { severity: high, message: "{key[0]} has a risk score of {score}" }
