# Every way to write a figure's usual range. Later releases must read it with the same meaning.
compounds: [TSS]
units: {press: }
streams:
  feed: {to: press, measured: [Q, TSS]}
  cake: {from: press, measured: [Q, TSS]}
  filtrate: {from: press}
figures:
  per_person: {formula: feed.TSS_load / 60000, unit: g/d, expect: [15, 21]}
  capture: {formula: cake.TSS_load / feed.TSS_load, unit: "%", expect: [85%, null]}
  lost: {formula: filtrate.TSS, expect: [null, 2000]}
  change: {formula: cake.Q - feed.Q, unit: m3/d, expect: [-300.5, 0]}
