"""Populations that are known at several times, and monitoring samples of them."""

import functools

import numpy as np
import reference
from osgeo import gdal

from quadrat.core import design, sampling
from quadrat.core.sampling.panels import Pattern


@functools.cache
def sinop(times=6):
    """NDVI, times by pixels."""
    raster = gdal.Open(reference.path("sinop_ndvi.tif"))
    band = raster.GetRasterBand(1)
    values = raster.ReadAsArray().reshape(raster.RasterCount, -1).astype(float)
    complete = np.isfinite(values).all(axis=0) & (values != band.GetNoDataValue()).all(axis=0)
    return values[:times, complete] * (band.GetScale() or 1)


def drifting(times=5, units=3000, seed=0):
    """Sites that stay alike, with a trend of their own."""
    rng = np.random.default_rng(seed)
    level, slope = rng.gamma(9, 2, units), rng.normal(0.4, 0.3, units)
    return level + slope * np.arange(times)[:, None] + rng.normal(0, 1.5, (times, units))


def monitor(population, pattern, per_time, rng, strata=None, times=None, **options):
    """A network and its visits' values."""
    count, units = population.shape
    times = np.arange(count) if times is None else times
    sites = Pattern(pattern, count, **options).even_sizes(per_time)[0]
    if strata is None:
        sample = sampling.simple(units, sites, rng=rng)
    else:
        sample = sampling.simple(
            strata, dict.fromkeys(strata.labels, sites // len(strata.labels)), rng=rng
        )
    network = sampling.assign_panels(sample.design, times, pattern, rng=rng, **options)
    return network, population[network.when, sample.index[network.site]]


def from_reference(name):
    table = reference.columns(name)
    sites = design.declare(len(set(table["site"])))
    return design.declare_network(sites, table["site"], table["time"]), table["ndvi"]


def slope(times, means):
    return np.polyfit(times, means, 1)[0]
