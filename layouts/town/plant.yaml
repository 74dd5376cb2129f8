# An invented plant, with a year of two exports as a control system and a laboratory would write them.
# `python -m benchmarks.examples` makes them. From 1 September the influent sampler takes 35 % too many solids.
plantgraph: 1
name: Town works (invented)
compounds: [TSS, COD, P]
data:
  files: [scada.csv, lab.csv]

units:
  primaries: {label: Primary clarifiers}
  biology: {label: Biological stage, reacts: [TSS]}
  thickener: {label: Thickener}
  press: {label: Press}

streams:
  influent:
    to: primaries
    typical: {Q: 12000, TSS: 300, COD: 600, P: 8}
    measured:
      Q: {column: FIT-101}
      TSS: {column: Result, where: {Point: Inlet, Test: TSS}}
      COD: {column: Result, where: {Point: Inlet, Test: COD}}
      P: {column: Result, where: {Point: Inlet, Test: TP}}
  settled:
    from: primaries
    to: biology
    typical: {TSS: 130, COD: 390, P: 6.5}
    measured:
      TSS: {column: Result, where: {Point: Settled, Test: TSS}}
      COD: {column: Result, where: {Point: Settled, Test: COD}}
      P: {column: Result, where: {Point: Settled, Test: TP}}
  oxidised: {from: biology, type: mass, carries: [COD]}
  effluent:
    from: biology
    typical: {TSS: 10, COD: 40, P: 1.5}
    measured:
      Q: {column: FIT-401}
      COD: {column: Result, where: {Point: Outlet, Test: COD}}
      P: {column: Result, where: {Point: Outlet, Test: TP}}
  primary_sludge:
    from: primaries
    to: press
    typical: {Q: 60, TSS: 35000, COD: 44000, P: 330}
    measured:
      Q: {column: FIT-201}
      TSS: {column: Result, where: {Point: Primary sludge, Test: TSS}}
      COD: {column: Result, where: {Point: Primary sludge, Test: COD}}
      P: {column: Result, where: {Point: Primary sludge, Test: TP}}
  waste_sludge:
    from: biology
    to: thickener
    typical: {Q: 250, TSS: 7000, COD: 8000, P: 240}
    measured:
      Q: {column: FIT-301}
      TSS: {column: Result, where: {Point: Waste sludge, Test: TSS}}
  supernatant:
    from: thickener
    to: biology
    typical: {TSS: 200, COD: 280, P: 8}
    measured:
      TSS: {column: Result, where: {Point: Supernatant, Test: TSS}}
  thickened:
    from: thickener
    to: press
    typical: {Q: 35, TSS: 49000, COD: 55000, P: 1660}
    measured:
      Q: {column: FIT-501}
      TSS: {column: Result, where: {Point: Thickened, Test: TSS}}
  filtrate:
    from: press
    to: biology
    typical: {TSS: 1000, COD: 1400, P: 25}
  cake:
    from: press
    typical: {Q: 15, TSS: 250000, COD: 297000, P: 5100}
    measured:
      Q: {column: FIT-601}
      TSS: {column: Result, where: {Point: Cake, Test: TSS}}
      P: {column: Result, where: {Point: Cake, Test: TP}}

figures:
  P_removal: {formula: 1 - effluent.P_load / influent.P_load, unit: "%", label: Phosphorus removal}
  settling: {formula: primary_sludge.TSS_load / influent.TSS_load, unit: "%", label: Solids settled}
