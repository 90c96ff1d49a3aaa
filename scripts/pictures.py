"""Has QGIS play `picture_scenes.py`, photographs its reports, and shrinks all into docs/images."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from launch import ROOT, in_window
from PIL import Image, ImageOps, features

IMAGES = ROOT / "docs" / "images"
REPORT_SIZE = (860, 2000)
ONLY_THE_TOP = "<style>body > h2 ~ h2, body > h2 ~ h2 ~ * { display: none }</style>"


def photograph_report(browser: str, page: Path) -> None:
    """Its answers and its first section."""
    page.write_text(page.read_text(encoding="utf-8") + ONLY_THE_TOP, encoding="utf-8")
    picture = page.with_suffix(".png")
    options = [
        *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
        *("--disable-background-networking", "--disable-component-update", "--hide-scrollbars"),
        f"--user-data-dir={page.parent / 'browser'}",
        f"--screenshot={picture}",
        "--window-size={},{}".format(*REPORT_SIZE),
        # Chromium refuses to start as root with its sandbox.
        *(["--no-sandbox"] if os.geteuid() == 0 else []),
    ]
    # The browser and the page are our own choice.
    subprocess.run([browser, *options, page.as_uri()], check=True, capture_output=True)  # noqa: S603
    with Image.open(picture) as image:
        *_, bottom = ImageOps.invert(image.convert("RGB")).getbbox()
        image.crop((0, 0, image.width, bottom + 20)).save(picture)


def shrink(picture: Path) -> Path:
    best = features.check("libimagequant")
    method = Image.Quantize.LIBIMAGEQUANT if best else Image.Quantize.FASTOCTREE
    with Image.open(picture) as image:
        small = image.convert("RGB").quantize(128, method, dither=Image.Dither.NONE)
    small.save(target := IMAGES / picture.name, optimize=True)
    return target


def main(scenes: list[str]) -> None:
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if browser is None:
        sys.exit("The pictures of reports need chromium. Install it, then run this again.")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "scenes.txt").write_text("\n".join(scenes), encoding="utf-8")
        in_window(Path(__file__).resolve().with_name("picture_scenes.py"), folder)
        for page in folder.glob("*-report.html"):
            photograph_report(browser, page)
        for picture in sorted(folder.glob("*.png")):
            print(f"{shrink(picture).stat().st_size / 1000:4.0f} kB  {picture.name}")


if __name__ == "__main__":
    main(sys.argv[1:])
