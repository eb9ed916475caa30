description: An order is not paid within 15 minutes.
by: orderId
within: 15m
steps:
  - order: type == 'order'
  - payment: { without: type == 'payment' }
