# Pins the keys that list a layout's data. Never edit it.
units: {tank: {}}
streams:
  feed: {to: tank, measured: [Q]}
  out: {from: tank, measured: [Q]}
data:
  files: [exports/*.csv, lab.csv]
