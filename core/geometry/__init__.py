"""Polygons and the ellipsoid: what frames and draws share. Not part of the public interface."""

from . import antimeridian, geodesy, points, polygons, zones

__all__ = ["antimeridian", "geodesy", "points", "polygons", "zones"]
