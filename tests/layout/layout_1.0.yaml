# Every key of release 1.0. Later releases must open this file as it is, so never edit it.
plantgraph: 1
name: Every key
compounds: [TSS, COD]

units:
  tee: {type: splitter, label: Inlet divider}
  reactor:
    type: unit
    reacts: [COD]
    area: 2500 m2
    level: {column: tank, where: {Tag: LT-1}, unit: cm, error: 2}
  digester: {reacts: [TSS], volume: 8 ML, slow_outlet: digested}

streams:
  raw:
    label: Raw water
    from: environment
    to: tee
    type: liquid
    measured:
      Q:
        - {column: "Zulauf [m³/h]", unit: m3/h, error: 3%, typical: 1000}
        - {name: flume, column: Venturi, error: 500}
        - weir: {level: weir_level, crest: 50 cm, length: 2 m, coefficient: 0.6}
      TSS: {column: Result, where: {Location: IN-1, Parameter: TSS}, unit: mg/L}
      COD: {regress: {solids: [TSS, VSS], model: intercept}}
      VSS: {column: volatile}
    typical: {TSS: 250, COD: 0.6 g/L}
  lifted:
    from: tee
    to: reactor
    measured:
      Q:
        error: 5%
        pumps:
          frequencies: [pump_1, {column: pump_2, unit: Hz}]
          poles: 6
          rated_speed: 1000 rpm
          curve: [{flow: 0, head: 4 m}, {flow: 500 L/s, head: 1 m}]
          static_head: 2 m
          level: sump
          friction: {flow: 1000 m3/d, head: 0.1 m}
          shared_pipe: true
  bypass: {from: tee, cost: 1200, unmeasurable: [COD]}
  polymer: {to: reactor, carries: [], negligible: true}
  effluent: {from: reactor, measured: [Q, TSS]}
  sludge:
    from: reactor
    to: digester
    measured: {Q: , TSS: , COD: {regress: TSS}}
  digested: {from: digester, measured: [Q, COD_load], cost: {TSS: 800, COD: 0}}
  gas:
    from: digester
    type: mass
    carries: [COD]
    measured:
      COD_load: {column: Gas, unit: m3/h, content: 1.8 kg/m3, typical: 50}
  stored: {from: digester, type: storage, carries: [COD], measured: [COD_load]}

ratios:
  - bypass.Q = 10% * raw.Q
  - sludge.COD = 1.42 * sludge.TSS

data:
  time: [Datum, Zeit]
  sheet: "2024"
  dayfirst: true
  yearfirst: false
  decimal: ","
  separator: semicolon
  encoding: cp1252
  header: 3
  missing: [-9999]
  coverage: 50%
