# Pins the keys that say which sensors share a sample or a method.
plantgraph: 1
compounds: [COD, TSS]
units:
  tank:
streams:
  inlet:
    to: tank
    measured:
      Q:
      COD: [{}, {name: contract, method: contract laboratory}]
      TSS: [{}, {name: probe, sample: false}]
  outlet: {from: tank, measured: {COD: {sample: carousel}, TSS: {sample: carousel, method: false}}}
  sludge: {from: tank, measured: {COD: {value: 40000 mg/L}, TSS: {sample: true}}}
