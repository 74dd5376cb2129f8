"""Run the IWA benchmark plant BSM1 on a filled influent: `python docs/feed_bsm1.py influent.csv`.

It needs `pip install bsm2-python`, and a table from `reconcile --fill --stream influent` with the flow in
m3/d, and COD and N in g/m3. Both are split into the states of ASM1 as in the benchmark's own sewage.
"""

import sys
from importlib.resources import files

import numpy as np
from bsm2_python.bsm1_base import SALK, SI, SND, SNH, SNO, SS, TEMP, TSS, XBH, XI, XND, XS, Q
from bsm2_python.bsm1_ol import BSM1OL

ORGANIC, NITROGEN = [SI, SS, XI, XS, XBH], [SNH, SND, XND]
DAYS, MINUTE = 14, 1 / 1440

table = np.genfromtxt(sys.argv[1], delimiter=",", names=True, deletechars="", replace_space=" ")
days, flow = table["time [d]"], table["influent.Q [m3/d]"]
cod, nitrogen = table["influent.COD [g/m3]"], table["influent.N [g/m3]"]

usual = np.loadtxt(
    str(files("bsm2_python") / "data" / "dryinfluent.csv"), delimiter=",", encoding="utf-8-sig"
)[:, 1:].mean(axis=0)
influent = np.zeros((len(days), len(usual)))
influent[:, [*ORGANIC, TSS]] = np.outer(cod, usual[[*ORGANIC, TSS]] / usual[ORGANIC].sum())
# In ASM1 the biomass and the inert solids hold some nitrogen themselves.
free_nitrogen = nitrogen - 0.08 * influent[:, XBH] - 0.06 * influent[:, XI]
influent[:, NITROGEN] = np.outer(free_nitrogen, usual[NITROGEN] / usual[NITROGEN].sum())
influent[:, [SALK, TEMP]] = usual[[SALK, TEMP]]
influent[:, Q] = flow

plant = BSM1OL(data_in=np.column_stack([days, influent]), timestep=MINUTE, endtime=DAYS)
for step in range(len(plant.simtime)):
    plant.step(step)
ammonium, nitrate = plant.ys_eff_all[:, [SNH, SNO]].mean(axis=0)
print(f"{DAYS} days simulated. The effluent has {ammonium:.1f} g/m3 NH4-N and {nitrate:.1f} g/m3 NO3-N.")
