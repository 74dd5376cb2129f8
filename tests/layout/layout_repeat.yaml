# Pins the keys that write a line once.
plantgraph: 1
compounds: [TSS]
units:
  divider: {type: splitter, label: $n and $$}
streams:
  total: {to: divider, measured: [Q, TSS]}
repeat:
  - each: [{n: 1, size: 5000 m3, more: [Q]}, {n: 2, size: 7200 m3, more: }]
    units:
      basin$n: {volume: $size, reacts: [TSS], label: "$$${n}"}
    streams:
      feed$n: {from: divider, to: basin$n, measured: {Q: {column: "FIT-${n}01"}}}
      out$n: {from: basin$n, measured: $more, cost: 3}
    ratios:
      - feed$n.Q = 0.5 * total.Q ± 5%
    figures:
      retention$n: basin$n.volume / feed$n.Q
    except:
      units:
        basin2: {reacts: }
      streams:
        out2: {cost: 7}
  - each: {side: [east, west]}
    streams:
      ${side}_dose: {to: basin1}
