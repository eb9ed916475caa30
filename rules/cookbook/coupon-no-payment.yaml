description: A user takes a coupon, adds to the cart three times or more, and has not paid 10 minutes after taking it.
within: 10m
steps:
  - coupon: type == 'coupon'
  - earlyPayment: { without: type == 'payment' }
  - carts: { where: type == 'cart', times: 3+ }
  - payment: { without: type == 'payment' }
release: immediate
