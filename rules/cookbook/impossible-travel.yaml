description: Two payments in person, one after the other, further apart than 100 km plus 900 km for each hour between them.
within: 1d
steps:
  - here: type == 'payment' && cardPresent == true
  - there: type == 'payment' && cardPresent == true
having: distanceKm(lastOf('here', 'lat'), lastOf('here', 'lon'), lat, lon) > 100 + 900 * hoursBetween(lastOf('here', 'time'), time)
suppress: 1d
release: immediate
