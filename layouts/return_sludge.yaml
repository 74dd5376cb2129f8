# The return sludge flow of a membrane bioreactor by the four routes of Molin (2021), Lund University.
# The flows and solids are near those of her Table 1. The tank, the weir and the pumps are invented.
# Its data, simulated_return_sludge.csv, is simulated; the column true_RAS is the truth and no measurement.
plantgraph: 1
name: Return sludge of a membrane bioreactor
compounds: [TSS]

units:
  bioreactor: {area: 2500 m2, level: level}

streams:
  feed:
    to: bioreactor
    carries: []
    measured:
      Q: {column: feed_m3s, unit: m3/s}
  RAS:
    to: bioreactor
    measured:
      TSS: {column: RAS_SS}
      Q:
        pumps:
          frequencies: [pump_1, pump_2]
          poles: 6
          rated_speed: 1000 rpm
          curve:
            - {flow: 0.6 m3/s, head: 3.2 m}
            - {flow: 1.2 m3/s, head: 2.0 m}
            - {flow: 1.6 m3/s, head: 0.8 m}
          static_head: 2.2 m
          level: sump
          friction: {flow: 1 m3/s, head: 0.3 m}
  mixed_liquor:
    from: bioreactor
    measured:
      TSS: {column: MLSS}
      Q:
        weir: {level: level, crest: 9.7 m, length: 10 m}
