"""Inputs of any size. The boundaries are real, from the world map that QGIS ships.

Each is made once, in a folder that later runs can use again.
"""

from __future__ import annotations

import csv
import os
import shutil
from collections.abc import Mapping, Sequence
from functools import wraps
from pathlib import Path
from typing import Any, Callable

import numpy as np
import shapely
from osgeo import gdal, ogr, osr
from qgis.core import QgsApplication

from ..algorithms.writing import write_geopackage
from ..core.arrays import Floats
from .session import run, start

POLAND = "EPSG:2180"
SOUTH_AMERICA = "ESRI:102033"
WEST, SOUTH = 150_000.0, 100_000.0
"""The corner of the made inputs, and of a square of 750 km around Poland."""
SIDE = 750_000.0


def stored(suffix: str) -> Callable[[Callable[..., None]], Callable[..., Path]]:
    """Turns `make(path, *arguments)` into `get(folder, *arguments)`, which returns that path."""

    def decorate(make: Callable[..., None]) -> Callable[..., Path]:
        @wraps(make)
        def get(folder: Path, *arguments: Any) -> Path:
            name = "_".join([make.__name__, *map(str, arguments)]).replace(":", "")
            path, unfinished = (
                folder / f"{name}{suffix}",
                folder / f"unfinished_{os.getpid()}_{name}{suffix}",
            )
            if not path.exists():
                unfinished.unlink(missing_ok=True)
                make(unfinished, *arguments)
                unfinished.rename(path)
            return path

        return get

    return decorate


def query(path: Path, selection: str, rest: str = "") -> Floats:
    """Numbers from a GeoPackage's only table, a column to a row."""
    file = ogr.Open(str(path))
    found = file.ExecuteSQL(f'SELECT {selection} FROM "{file.GetLayer(0).GetName()}" {rest}')
    values = np.array([list(feature.items().values()) for feature in found], dtype=float)
    file.ReleaseResultSet(found)
    return values.T


def csv_rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def add_fields(path: Path, formulas: Mapping[str, str]) -> None:
    """Fields of a GeoPackage's only table, by SQL formula. Those named in capitals are whole."""
    file = ogr.Open(str(path), update=True)
    table = file.GetLayer(0)
    for name in formulas:
        kind = ogr.OFTInteger64 if name.isupper() else ogr.OFTReal
        table.CreateField(ogr.FieldDefn(name.lower(), kind))
    changes = ", ".join(f"{name} = {formula}" for name, formula in formulas.items())
    file.ExecuteSQL(f'UPDATE "{table.GetName()}" SET {changes}')


def shape_of(path: Path) -> Any:
    file = ogr.Open(str(path))
    feature = file.GetLayer(0).GetNextFeature()
    return shapely.from_wkb(bytes(feature.GetGeometryRef().ExportToWkb()))


def _save(path: Path, geometries: Sequence[Any], **columns: Any) -> None:
    table = {"id": np.arange(len(geometries)), **columns, "geometry": geometries}
    write_geopackage(path, {"made": table}, POLAND, description="Simulated")


@stored(".gpkg")
def country(path: Path, name: str = "Poland", crs: str = POLAND) -> None:
    start()
    world = Path(QgsApplication.pkgDataPath()) / "resources" / "data" / "world_map.gpkg"
    options = {"where": f"NAME = '{name}'", "dstSRS": crs, "selectFields": ["NAME"]}
    gdal.VectorTranslate(str(path), str(world), layers=["countries"], **options)


def cell_size(folder: Path, cells: int) -> float:
    """That cuts Poland into this many cells, and a few more at its edge."""
    return round((shape_of(country(folder)).area / cells) ** 0.5, 1)


_NOISE = "((fid * fid % 1000003) * 7919 % 10007) / 10007.0"
_WAVES = "(abs(row % 120 - 60) + abs(col % 170 - 85))"


@stored(".gpkg")
def frame(path: Path, cells: int) -> None:
    """Poland in cells, with a map, a truth, a cost, classes, and 10 to 1,000 groups."""
    size = cell_size(path.parent, cells)
    run("createframe", INPUT=country(path.parent), CELL_SIZE=size, OUTPUT=path)
    fields = {
        "map": f"10 + {_WAVES} + {_NOISE}",
        "y": f"10 + {_WAVES} + 40 * {_NOISE}",
        "cost": f"30 + col % 97 + {_NOISE}",
        "MAPPED": f"{_WAVES} / 30",
        "SEEN": f"CAST(({_WAVES} + 8 * {_NOISE}) / 30 AS INTEGER) % 5",
        "BLOCK": "row / 10 * 10000 + col / 10",
        **{f"OF{count}": f"(fid - 1) * {count} / {cells} % {count}" for count in (10, 100, 1000)},
        **{f"IN{count}": f"fid * 7919 % 100003 % {count}" for count in (10, 100, 1000)},
    }
    add_fields(path, fields)


def frame_of_sample(folder: Path, size: int) -> Path:
    return frame(folder, 100_000 if size <= 10_000 else 1_000_000)


@stored(".gpkg")
def sample(path: Path, size: int, method: int = 0, strata: str = "") -> None:
    source = frame_of_sample(path.parent, size)
    options = {"METHOD": method, "STRATA_FIELD": strata, "SIZE_FIELD": "map"}
    run("drawsample", INPUT=source, SIZE=size, SEED=1, OUTPUT=path, **options)


@stored(".gpkg")
def labels(path: Path, size: int) -> None:
    """Three labellers have answered every site, and differ on some."""
    options = {"LABELLERS": 3, "CLASSES": "1=wood,2=crop", "SEED": 1}
    run("preparelabels", INPUT=sample(path.parent, size, 0), OUTPUT=path, **options)
    file = ogr.Open(str(path), update=True)
    table = file.GetLayer(0).GetName()
    file.ExecuteSQL(f'UPDATE "{table}" SET reference = 1 + (position % 9 = 0)')


@stored(".gpkg")
def psus(path: Path, name: str, crs: str, size: int = 10_000) -> None:
    area = country(path.parent, name, crs)
    run("createtwostageframe", INPUT=area, PSU_SIZE=size, SSU_SIZE=100, OUTPUT=path)


@stored(".gpkg")
def two_stage_sample(path: Path, size: int) -> None:
    """Ten SSUs in each PSU."""
    options = {"SIZE": size // 10, "SSU_PER_PSU": 10, "SSU_SIZE": 100, "SEED": 1}
    run("drawtwostage", INPUT=psus(path.parent, "Poland", POLAND, 2000), OUTPUT=path, **options)
    add_fields(path, {"y": f"q_psu % 17 + 20 * {_NOISE}"})


def years(count: int) -> str:
    return ",".join(str(2000 + year) for year in range(count))


@stored(".gpkg")
def visits(path: Path, sites: int, times: int) -> None:
    """A supplemented panel, with a rising `found`."""
    source = sample(path.parent, sites, 0)
    run("assignpanels", INPUT=source, DESIGN=3, TIMES=years(times), SEED=1, OUTPUT=path)
    add_fields(path, {"found": f"y + q_time - 2000 + 10 * {_NOISE}"})


@stored(".gpkg")
def series(path: Path, cells: int, times: int) -> None:
    """The frame with a field for each time."""
    shutil.copyfile(frame(path.parent, cells), path)
    add_fields(path, {f"t{t}": f"y + {t} * (1 + (fid * {t + 3}) % 7)" for t in range(times)})


@stored(".csv")
def field_sheet(path: Path, size: int) -> None:
    rng = np.random.default_rng(1)
    rows = np.column_stack([rng.permutation(size) + 1, rng.gamma(2, 10, size)])
    np.savetxt(path, rows, "%.9g", ",", header="q_id,found", comments="")


@stored(".csv")
def tree_list(path: Path, sites: int) -> None:
    """Five trees to a site on average, of ten species."""
    rng, count = np.random.default_rng(1), 5 * sites
    columns = (
        rng.integers(1, sites + 1, count),
        rng.integers(10, size=count),
        rng.gamma(2, 1, count),
    )
    np.savetxt(path, np.column_stack(columns), "%.9g", ",", header="q_id,species,m3", comments="")


@stored(".gpkg")
def coast(path: Path, vertices: int) -> None:
    """An island 300 km across, whose shore is rough at every scale."""
    rng, waves = np.random.default_rng(1), np.arange(1, vertices // 2 + 1)
    spectrum = np.exp(2j * np.pi * rng.random(len(waves))) / (waves + 3) ** 1.5
    radius = 150_000 * (1 + 0.2 * vertices * np.fft.irfft(np.append(0, spectrum), vertices))
    shore = radius * np.exp(2j * np.pi * np.arange(vertices) / vertices)
    _save(path, [shapely.Polygon(np.column_stack([shore.real + 500_000, shore.imag + 450_000]))])


@stored(".gpkg")
def parcels(path: Path, count: int) -> None:
    """Round patches that do not touch, over the square around Poland, in ten groups."""
    across, rng = int(np.ceil(count**0.5)), np.random.default_rng(1)
    step, place = SIDE / across, np.column_stack(np.divmod(np.arange(count), across))
    centres = shapely.points((place + rng.uniform(0.35, 0.65, (count, 2))) * step + (WEST, SOUTH))
    _save(path, shapely.buffer(centres, 0.3 * step, quad_segs=4), kind=np.arange(count) % 10)


@stored(".gpkg")
def square(path: Path, side: float, cells: int) -> None:
    """A frame in the corner of the made inputs."""
    area = path.with_name("square_area.gpkg")
    area.unlink(missing_ok=True)
    _save(area, [shapely.box(WEST + 2000, SOUTH + 2000, WEST + 2000 + side, SOUTH + 2000 + side)])
    run("createframe", INPUT=area, CELL_SIZE=side / cells**0.5, CRS=POLAND, OUTPUT=path)


@stored(".gpkg")
def roads(path: Path, side: float, vertices: int) -> None:
    """Five winding roads each way across that frame."""
    along = np.linspace(0, side, vertices // 10)
    lines = []
    for number in range(5):
        across = side * ((number + 0.5) / 5 + 0.04 * np.sin(along / side * (9 + number) + number))
        lines += [np.column_stack([along, across]), np.column_stack([across, along])]
    _save(path, shapely.linestrings(np.array(lines) + np.array([WEST + 2000, SOUTH + 2000])))


def _relief(size: int, smoothness: float) -> Floats:
    """A surface with a standard deviation of 1, whose opposite edges meet."""
    noise = np.fft.rfft2(np.random.default_rng(1).normal(size=(size, size)))
    frequency = np.hypot(np.fft.fftfreq(size, 1)[:, None], np.fft.rfftfreq(size, 1))
    surface = np.fft.irfft2(noise / (frequency + 0.004) ** smoothness)
    return (surface - surface.mean()) / surface.std()


def _tiled(path: Path, tile: Any, size: int, pixel: float) -> None:
    kind = gdal.GDT_Byte if tile.dtype == np.uint8 else gdal.GDT_Float32
    options = ["TILED=YES", "COMPRESS=DEFLATE", "ZLEVEL=1", "BIGTIFF=IF_SAFER"]
    raster = gdal.GetDriverByName("GTiff").Create(str(path), size, size, 1, kind, options)
    reference = osr.SpatialReference()
    reference.SetFromUserInput(POLAND)
    raster.SetSpatialRef(reference)
    raster.SetGeoTransform((WEST, pixel, 0, SOUTH + size * pixel, 0, -pixel))
    for top in range(0, size, len(tile)):
        strip = np.tile(np.roll(tile, top // 7, axis=1) if kind == gdal.GDT_Byte else tile, 40)
        raster.GetRasterBand(1).WriteArray(strip[: size - top, :size], 0, top)
        raster.FlushCache()


@stored(".tif")
def classes(path: Path, size: int, count: int) -> None:
    """Patches of the classes 0, 1, ... over the square around Poland, tiled and compressed."""
    surface = _relief(1024, 1.6)
    limits = np.quantile(surface, (np.arange(1, count) / count) ** 0.6)
    _tiled(path, np.digitize(surface, limits).astype(np.uint8), size, SIDE / size)


@stored(".tif")
def hills(path: Path, size: int, pixel: float) -> None:
    _tiled(path, (400 + 3 * pixel * _relief(1024, 3)).astype(np.float32), size, pixel)


@stored(".csv")
def voorst(path: Path) -> None:
    """The real population if the test data are there, and otherwise one of the same size."""
    checkout = Path(__file__).resolve().parent.parent
    real = Path(os.environ.get("QUADRAT_TEST_DATA", checkout.parent / "shared")) / "data/voorst.csv"
    if real.exists():
        shutil.copyfile(real, path)
        return
    print(f"There is no {real}, so a simulated population stands in for Voorst.")
    rng = np.random.default_rng(1)
    stratum = rng.choice(5, 7528, p=[0.3, 0.25, 0.2, 0.15, 0.1])
    rows = np.column_stack([rng.gamma(3, 20 + 5 * stratum), stratum])
    np.savetxt(path, rows, "%.9g", ",", header="z,stratum", comments="")


def _workbook(path: Path, count: int) -> None:
    """An id, two classes and seven measurements in each row."""
    rng = np.random.default_rng(1)
    book = ogr.GetDriverByName(path.suffix[1:].upper()).CreateDataSource(str(path))
    sheet = book.CreateLayer("Sheet1")
    for place, kind in enumerate([ogr.OFTInteger, *[ogr.OFTString] * 2, *[ogr.OFTReal] * 7]):
        sheet.CreateField(ogr.FieldDefn(f"column{place}", kind))
    for site, numbers in enumerate(rng.gamma(2, 50, (count, 7)).round(2).tolist(), 1):
        row = ogr.Feature(sheet.GetLayerDefn())
        for place, value in enumerate([site, f"crop {site % 9}", f"crew {site % 40}", *numbers]):
            row.SetField(place, value)
        sheet.CreateFeature(row)


@stored(".xlsx")
def xlsx(path: Path, count: int) -> None:
    _workbook(path, count)


@stored(".ods")
def ods(path: Path, count: int) -> None:
    _workbook(path, count)
