"""Polygons and the ellipsoid: what frames and draws share. Not part of the public interface.

On Linux, shapely from pip runs on the GEOS of QGIS for every function that this older GEOS has,
and on its own for the rest, which crashes. So use nothing that came after GEOS 3.10, such as
`contains_xy`, `==` between geometries, or WKB and WKT with their default of four dimensions.
"""

from . import antimeridian, geodesy, mosaic, nodata, planes, points, polygons, zones

__all__ = ["antimeridian", "geodesy", "mosaic", "nodata", "planes", "points", "polygons", "zones"]
