description: Ten clicks on one advertisement from one address within a minute.
by: [ip, ad]
within: 1m
steps:
  - clicks: { where: type == 'click', times: 10 }
suppress: 1h
