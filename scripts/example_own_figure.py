"""Compose a figure of your own from geoquad's maps and curves: own_figure.pdf."""

import cartopy.crs as ccrs
import matplotlib.pyplot as plt

import geoquad as gq

core, crust = gq.read_model("igrf14").at(2025), gq.read_model("mf7")

figure = plt.figure(figsize=(7.2, 5.4), layout="constrained")
cells = figure.add_gridspec(2, 2, height_ratios=[1.2, 1], width_ratios=[1.5, 1])
left = figure.add_subplot(cells[0, 0], projection=ccrs.Mollweide())
right = figure.add_subplot(cells[0, 1], projection=ccrs.Orthographic(20, 10))
gq.plot_map(core, component="intensity", ax=left)
gq.plot_map(crust, altitude=100, ax=right)
gq.plot_spectrum(core, crust, ax=figure.add_subplot(cells[1, :]))
figure.savefig("own_figure.pdf")
