"""The QGIS project that field apps open, and that the PDF is printed from."""

from __future__ import annotations

import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFields,
    QgsMapLayer,
    QgsMapSettings,
    QgsProject,
    QgsRectangle,
    QgsReferencedRectangle,
    QgsVectorLayer,
)
from qgis.PyQt import sip
from qgis.PyQt.QtXml import QDomDocument

from ....core import QuadratError
from ....core.arrays import Floats
from ....core.fieldwork.export.campaign import Campaign
from ....core.geometry import geodesy, planes, polygons
from ....core.progress import Progress, part
from ... import compat
from ...convert import wkb
from ...convert.cells import to_wkb
from ...convert.crs import crs_from_text, crs_text, reproject_xy
from ...job import Job
from ...parameters import tr
from ...styles import colours, maps
from ...writing import excerpts, stored_style
from ...writing.drafts import Schema
from ...writing.failures import require
from . import background, site_layer
from .sites import Sites

SITES, OUTLINES = "sites.gpkg", "outlines.gpkg"

_VIEW_MARGIN, _LEAST_VIEW_M = 0.06, 100
# The way to the sites should be on the background too.
_COPY_MARGIN, _LEAST_COPY_M = 0.5, 2000


class FieldMap(NamedTuple):
    project: QgsProject
    layers: list[QgsMapLayer]
    """From the top down; the first holds the sites. None if they have no positions."""
    view: QgsRectangle
    xy: Floats = np.empty((0, 2))
    """Each site in the project's CRS; NaN if it has no position."""
    corners: Floats = np.empty((0, 2))
    """The lowest and the highest of the sites and their outlines."""
    has_sample_crs: bool = False


@contextmanager
def made(job: Job, sites: Sites, folder: Path, progress: Progress) -> Iterator[FieldMap]:
    """Its layers' files are written into `folder`. All of it belongs to the calling thread."""
    project = compat.bare_project()
    try:
        project.setTransformContext(job.context.transformContext())
        project.setTitle(sites.campaign.heading)
        if sites.campaign.placed:
            yield _filled(job, project, sites, folder, progress)
        else:
            yield FieldMap(project, [], QgsRectangle())
    finally:
        # The files are free only once the layers are gone.
        sip.delete(project)


def _filled(
    job: Job, project: QgsProject, sites: Sites, folder: Path, progress: Progress
) -> FieldMap:
    campaign = sites.campaign
    xy = _positions(job, campaign, sites.crs)
    crs = _plane(xy[campaign.placed], sites.crs)
    project.setCrs(crs)
    # On the ellipsoid of a CRS without a code, QGIS measures every length as NaN.
    is_known = crs.ellipsoidAcronym().startswith("EPSG:")
    project.setEllipsoid(crs.ellipsoidAcronym() if is_known else "NONE")
    layers: list[QgsMapLayer] = []

    def add(layer: QgsMapLayer) -> QgsMapLayer:
        project.addMapLayer(layer, False)
        project.layerTreeRoot().addLayer(layer).setExpanded(not layers)
        if layers:
            # A tap should find the site, and not what lies under it.
            layer.setFlags(QgsMapLayer.LayerFlag.Removable)
        layers.append(layer)
        return layer

    site_layer.write(folder / SITES, campaign, xy, sites.crs, part(progress, 0, 0.2))
    site_layer.style(add(_opened(folder / SITES, tr("Sites"))), campaign)
    corners = xy[campaign.placed]
    if (shapely.get_dimensions(sites.shapes) > 0).any():
        _write_outlines(folder / OUTLINES, sites, part(progress, 0.2, 0.3))
        outlines = add(_opened(folder / OUTLINES, tr("Outlines of the sites")))
        maps.outlines(outlines, colours.INK, 0.3)
        outlines.setReadOnly(True)
        corners = np.vstack([corners, shapely.get_coordinates(shapely.envelope(sites.shapes))])
    corners = reproject_xy(corners, sites.crs, crs, job.context)
    xy[campaign.placed] = corners[: len(campaign.placed)]
    around = QgsReferencedRectangle(_box(corners, crs, _COPY_MARGIN, _LEAST_COPY_M), crs)
    for backdrop in background.gather(job, folder, around, part(progress, 0.3, 1)):
        require(add(backdrop.opened()).isValid(), f"'{backdrop.member.name}' cannot be opened")
    view = _box(corners, crs, _VIEW_MARGIN, _LEAST_VIEW_M)
    corners = np.array([np.nanmin(corners, axis=0), np.nanmax(corners, axis=0)])
    return FieldMap(project, layers, view, xy, corners, not sites.crs.isGeographic())


def _positions(job: Job, campaign: Campaign, crs: QgsCoordinateReferenceSystem) -> Floats:
    xy = np.array([campaign.columns["q_lon"], campaign.columns["q_lat"]], dtype=float).T
    wgs84 = QgsCoordinateReferenceSystem("EPSG:4326")
    xy[campaign.placed] = reproject_xy(xy[campaign.placed], wgs84, crs, job.context)
    if np.isnan(xy[campaign.placed]).any():
        raise QuadratError("Some sites cannot be placed on the map. Check the sample's CRS.")
    return xy


def _plane(xy: Floats, crs: QgsCoordinateReferenceSystem) -> QgsCoordinateReferenceSystem:
    """In degrees a map is squeezed, has no scale, and is torn apart at 180°."""
    if not crs.isGeographic():
        return crs
    return crs_from_text(planes.plane_for_lengths(xy, crs_text(crs)), crs)


def _box(
    xy: Floats, crs: QgsCoordinateReferenceSystem, margin: float, least_m: float
) -> QgsRectangle:
    low, high = np.nanmin(xy, axis=0), np.nanmax(xy, axis=0)
    room = max(margin * (high - low).max(), least_m / geodesy.axes(crs_text(crs)).unit)
    return QgsRectangle(*(low - room).tolist(), *(high + room).tolist())


def _write_outlines(path: Path, sites: Sites, progress: Progress) -> None:
    are_areas = (shapely.get_dimensions(sites.shapes) == 2).any()
    kind = compat.WkbType.MultiPolygon if are_areas else compat.WkbType.MultiLineString
    fields = QgsFields()
    fields.append(compat.new_field("site", str))
    shapes: wkb.Shapes = []
    for rows in polygons.batches(sites.shapes, part(progress, 0, 0.4)):
        shapes += wkb.promoted(to_wkb(sites.shapes[rows]).tolist(), kind)
    schema, step = Schema(fields, kind, sites.crs), part(progress, 0.4, 1)
    excerpts.write_columns(path, schema, [sites.campaign.names], shapes, step)


def _opened(path: Path, title: str) -> QgsVectorLayer:
    options = QgsVectorLayer.LayerOptions(False)
    options.skipCrsValidation = True
    layer = QgsVectorLayer(f"{path}|layername={path.stem}", title, "ogr", options)
    require(layer.isValid(), f"{path.name} cannot be read back")
    return layer


def save(field_map: FieldMap, campaign: Campaign, path: Path) -> str:
    """Returns the style of the sites, for `embed_style`."""
    project, layers, view, *_ = field_map
    metadata = project.metadata()
    metadata.setAbstract(" ".join(campaign.rules))
    project.setMetadata(metadata)
    project.writeEntryBool("Paths", "/Absolute", False)
    project.viewSettings().setDefaultViewExtent(QgsReferencedRectangle(view, project.crs()))

    def add_canvas(document: QDomDocument) -> None:
        """Apps take their first view from what only the QGIS window would write."""
        canvas, settings = document.createElement("mapcanvas"), QgsMapSettings()
        canvas.setAttribute("name", "theMapCanvas")
        settings.setDestinationCrs(project.crs())
        settings.setExtent(view)
        settings.writeXml(canvas, document)
        document.documentElement().appendChild(canvas)

    project.writeProject.connect(add_canvas)
    require(project.write(str(path)), project.error())
    require(_is_whole(path), f"{path.name} cannot be read back")
    style = QDomDocument()
    layers[0].exportNamedStyle(style)
    return style.toString()


def _is_whole(path: Path) -> bool:
    """QGIS packs it in the temporary folder, whose disk may be full."""
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.read(f"{path.stem}.qgs").rstrip().endswith(b"</qgis>")
    except (zipfile.BadZipFile, KeyError):
        return False


def embed_style(folder: Path, style: str) -> None:
    """The GeoPackage then has its form without the project too. No layer may have it open."""
    stored_style.store(folder / SITES, Path(SITES).stem, style)
