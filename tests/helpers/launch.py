"""Starts the real QGIS window under Xvfb, with an empty profile and the plugin's ZIP at hand."""

import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
WINDOW = ROOT / "tests" / "window"


def in_window(script, folder):
    """Returns what the scenario in `script` saw."""
    assert shutil.which("xvfb-run"), "Run scripts/setup --dev, which installs Xvfb."
    subprocess.run([sys.executable, ROOT / "scripts" / "package", folder], check=True)
    (temporary := folder / "temporary").mkdir()
    environment = {
        **os.environ,
        "QT_QPA_PLATFORM": "xcb",
        "XDG_RUNTIME_DIR": str(folder),
        "TMPDIR": str(temporary),
        # QGIS finds the environment's shapely through the first Python on the path.
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "PYTHONPATH": f"{WINDOW}{os.pathsep}{WINDOW.parent / 'helpers'}",
    }
    environment.pop("QGIS_CUSTOM_CONFIG_PATH", None)
    command = [
        *("xvfb-run", "-a", "-s", "-screen 0 1600x1400x24", "qgis", "--nologo", "--noversioncheck"),
        *("--lang", "en", "--globalsettingsfile", WINDOW / "offline.ini"),
        *("--profiles-path", folder / "empty", "--code", script),
    ]
    log = folder / "qgis.log"
    with log.open("w") as file:
        window = subprocess.Popen(
            command, cwd=folder, env=environment, stdout=file, stderr=file, start_new_session=True
        )
    try:
        assert window.wait(timeout=480) == 0, log.read_text()
    finally:
        if window.poll() is None:
            os.killpg(window.pid, signal.SIGTERM)
    seen = json.loads((folder / "seen.json").read_text(encoding="utf-8"))
    assert not seen["errors"], "\n".join(seen["errors"])
    return seen
