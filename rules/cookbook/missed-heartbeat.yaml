description: A device sends no heartbeat for 90 seconds.
within: 1m30s
steps:
  - last: type == 'heartbeat'
  - heartbeat: { without: type == 'heartbeat' }
afterMatch: noSkip
