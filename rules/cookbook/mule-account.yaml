description: One account receives transfers from eight different senders within six hours.
by: to
aggregates:
  senders: { countDistinct: account, where: type == 'transfer', window: 6h }
when: type == 'transfer' && senders >= 8
suppress: 1d
alert:
  severity: medium
  message: "{to} received money from {senders} accounts"
