# Pins the prices of a campaign's analyses.
plantgraph: 1
compounds: [COD, P]
units: [tank]
streams:
  feed: {to: tank, measured: [Q], sample_cost: 12.5}
  out: {from: tank, sample_cost: {P: 30}}
