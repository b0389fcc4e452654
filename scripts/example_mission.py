"""Write mission_simulated.csv, six years of simulated vectors, and rc_simulated.csv."""

import numpy as np
import pandas as pd

import geoquad as gq

generator = np.random.default_rng(0)
igrf = gq.read_model("igrf14")
days = pd.date_range("2016-01-01", "2022-01-01")
strength = -generator.exponential(15, len(days))
index = pd.DataFrame(
    {"time": days, "RC": strength, "RC_e": 0.75 * strength, "RC_i": 0.25 * strength}
)
index.to_csv("rc_simulated.csv", index=False)

sites, radius = gq.Sites.random(15_000, seed=0), generator.uniform(6820, 6890, 15_000)
elapsed = generator.uniform(0, len(days) - 1, len(sites))
time = days[0] + pd.to_timedelta(elapsed, "D").round("s")
field = igrf.field(sites, radius=radius, time=time) + generator.normal(0, 2, (len(sites), 3))

# The ring current's field lies along the dipole's axis, and induces a dipole in the Earth.
axis = igrf.band(1, 1).gauss(2019) / np.linalg.norm(igrf.band(1, 1).gauss(2019))
ring = gq.MagneticModel(0.25 * axis, external=0.75 * axis).field(sites, radius=radius)
field += np.interp(elapsed, np.arange(len(days)), strength)[:, None] * ring

table = pd.DataFrame({"time": time, "lat": sites.lat, "lon": sites.lon, "radius (km)": radius})
table[["B_N", "B_E", "B_C"]] = field
table.to_csv("mission_simulated.csv", index=False)
print("Wrote mission_simulated.csv and rc_simulated.csv. Both are simulated.")
