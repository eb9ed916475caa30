description: Deposits, each under the reporting threshold of 10,000, that add up to more than it within a day.
aggregates:
  deposited: { sum: amount, where: type == 'deposit' && amount < 10000, window: 1d }
when: type == 'deposit' && amount < 10000 && deposited > 10000
suppress: 1d
alert:
  severity: medium
  message: "{account} deposited {deposited} in amounts under 10,000"
