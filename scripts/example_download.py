"""Write swarm_simulated.csv: a week of simulated Swarm vectors, laid out like a VirES download."""

import numpy as np
import pandas as pd

import geoquad as gq

core_and_crust = gq.read_model("igrf14") + gq.read_model("mf7")
data = gq.simulate(core_and_crust, mission="swarm", count=60_000, days=7, noise=0.5)
assert data.time is not None and data.radius is not None

pd.DataFrame(
    {
        "Timestamp": np.datetime_as_string(data.time, "s", timezone="UTC"),
        "Latitude": data.sites.lat,
        "Longitude": data.sites.lon,
        "Radius": 1000 * data.radius,
        "B_NEC": ["{{{:.3f};{:.3f};{:.3f}}}".format(*vector) for vector in data.values],
    }
).to_csv("swarm_simulated.csv", index=False)
print("Wrote swarm_simulated.csv.", *data.notes)
