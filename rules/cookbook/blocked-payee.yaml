description: A transfer to a payee on the list blocked-payees.
when: type == 'transfer' && inList('blocked-payees', payee)
alert:
  severity: critical
  message: "{account} sent {amount} to the blocked payee {payee}"
