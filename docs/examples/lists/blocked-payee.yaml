description: A payment to a blocked payee, or to a risky merchant
by: card
when: inList('blocked', payee) || lookup('merchants', payee).risk > 50
