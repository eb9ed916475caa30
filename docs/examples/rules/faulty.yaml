steps:
  - order: type === 'order'
  - paid: { without: type == 'payment' }
supress: 1h
