"""Imported by the process that all runs are forked from, so that QGIS starts only once."""

from .measure import warm_up

warm_up()
