defaults: { user: ann, homeCountry: DE }
cases:
  - name: a foreign login and two new payees make 100
    events:
      - 0s: { type: login, country: BR }
      - +5m x2: { type: new_payee }
    alerts:
      - { rule: foreign-login }
      - { rule: new-payee }
      - { rule: new-payee }
      - { rule: risk-score, at: 10m, message: ann has a risk score of 100 }
  - name: one new payee less is 70
    events:
      - 0s: { type: login, country: BR }
      - +5m: { type: new_payee }
    alerts: [{ rule: foreign-login }, { rule: new-payee }]
  - name: suppressed alerts add nothing
    events:
      - +1m x5: { type: login, country: BR }
    alerts: [{ rule: foreign-login }]
  - name: the scores of different users are not added
    events:
      - +1m x4: { type: new_payee, user: user-$n }
    alerts: [{ rule: new-payee }, { rule: new-payee }, { rule: new-payee }, { rule: new-payee }]
