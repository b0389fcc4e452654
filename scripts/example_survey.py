"""From Rio de Janeiro's flight lines to a level map, its tilt and its reduction to the pole.

Run: python scripts/example_survey.py rio-magnetic.csv.xz rio.png
The survey is by the Geological Survey of Brazil (CPRM), and Fatiando a Terra distributes it.
"""

import sys

import cartopy.crs as ccrs
import matplotlib.pyplot as plt

import geoquad as gq

data = gq.read(sys.argv[1], "total_field_anomaly_nt", altitude="height_ell_m")
field = gq.krige_potential(data, name="Total-field anomaly", units="nT")
print(field.report)

figure, axes = plt.subplots(
    2, 2, figsize=(7.2, 7.6), layout="constrained", subplot_kw={"projection": ccrs.PlateCarree()}
)
panels = {
    "(a) Anomaly at 0.5 km": (field, "values", None, "nT"),
    "(b) Its uncertainty": (field, "uncertainty", None, "nT"),
    "(c) Tilt": (field, "values", "tilt", "degrees"),
    "(d) Reduced to the pole": (field.reduced_to_pole(time=1978.3), "values", None, "nT"),
}
for ax, (title, (model, kind, component, label)) in zip(axes.flat, panels.items(), strict=True):
    gq.plot_map(
        model,
        kind=kind,
        component=component or "value",
        altitude=0.5,
        ax=ax,
        extent=(-42.6, -42.0, -22.5, -22.0),
        title=title,
        label=label,
    )
figure.savefig(sys.argv[2], dpi=130)
