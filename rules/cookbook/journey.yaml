description: "How far each user gets from a visit to a purchase in 20 minutes: a match for all five steps, else one timeout with the steps taken."
within: 20m
steps:
  - visit: type == 'visit'
  - search: type == 'search'
  - cart: type == 'cart'
  - checkout: type == 'checkout'
  - payment: type == 'payment'
suppress: 20m
timeouts: furthest
