"""The plugin as users get it, each time in a process of its own outside the checkout."""

import html
import json
import os
import re
import shutil
import subprocess
import sys
import zipfile
from importlib.util import find_spec
from pathlib import Path

import pytest
from reference import ROOT

from quadrat.algorithms.models import TAGS
from quadrat.algorithms.provider import ALGORITHMS

START_QGIS = """
import sys
from qgis.core import *
application = QgsApplication([], False)
application.initQgis()
sys.path.append(QgsApplication.pkgDataPath() + "/python/plugins")
registry = QgsApplication.processingRegistry()
area = QgsVectorLayer("Polygon?crs=EPSG:4326", "area", "memory")
feature = QgsFeature()
feature.setGeometry(QgsGeometry.fromRect(QgsRectangle(5, 52, 5.1, 52.1)))
area.dataProvider().addFeature(feature)
"""
HELP_PAGES = """
from pathlib import Path
from qgis.PyQt.QtCore import QUrl
from qgis.analysis import QgsNativeAlgorithms
registry.addProvider(QgsNativeAlgorithms())
for algorithm in registry.providerById("quadrat").algorithms():
    print(algorithm.displayName(), QUrl(algorithm.create().helpUrl()).toLocalFile(), sep="|")
"""
STOP_QGIS = "\nsys.stdout.flush()\nimport os; os._exit(0)"


def call(*command, cwd, **variables):
    environment = {**os.environ, "QT_QPA_PLATFORM": "offscreen", "XDG_RUNTIME_DIR": str(cwd)}
    environment.update({name: str(value) for name, value in variables.items()})
    done = subprocess.run(
        list(map(str, command)),
        cwd=cwd,
        env=environment,
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def in_qgis(script, cwd):
    return call(sys.executable, "-c", START_QGIS + script + STOP_QGIS, cwd=cwd).splitlines()


def assert_has_its_manual(package, printed):
    """Each Help button opens a page of its own, and the manual is whole."""
    pages = dict(line.split("|") for line in printed)
    assert len(set(pages.values())) == len(ALGORITHMS) + len(TAGS)
    for title, page in pages.items():
        assert Path(page).is_relative_to(package.resolve())
        assert f">{html.escape(title)}</h1>" in Path(page).read_text(encoding="utf-8")
    for folder in ("help", "docs/images"):
        files = [file.relative_to(ROOT) for file in (ROOT / folder).rglob("*.*")]
        assert [file for file in files if not (package / file).exists()] == []


@pytest.fixture(scope="module")
def plugins(tmp_path_factory):
    """The plugins folder of an empty profile, with the ZIP unpacked into it."""
    config = tmp_path_factory.mktemp("Zoë's #1 profile")
    archive = call(sys.executable, ROOT / "scripts" / "package", config, cwd=config).strip()
    folder = config / "profiles" / "default" / "python" / "plugins"
    with zipfile.ZipFile(archive) as unpacked:
        assert not any("/tests/" in name or name.endswith(".pyc") for name in unpacked.namelist())
        assert Path(archive).stat().st_size < 10e6
        unpacked.extractall(folder)
    return folder


def test_the_zip_runs_a_survey_through_qgis_process(plugins, tmp_path):
    def qgis_process(*arguments):
        return call(
            shutil.which("qgis_process.bin") or "qgis_process",
            *arguments,
            cwd=tmp_path,
            QGIS_CUSTOM_CONFIG_PATH=plugins.parents[3],
            PATH=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        )

    def step(algorithm, **parameters):
        values = [f"{name}={value}" for name, value in parameters.items()]
        printed = qgis_process("run", f"quadrat:{algorithm}", "--json", "--", *values)
        return json.loads(printed[printed.index("{") :])["results"]

    qgis_process("plugins", "enable", "quadrat")
    county = step("exampledata", OUTPUT=tmp_path)
    frame = step("createframe", INPUT=county["BOUNDARY"], CELL_SIZE=500, OUTPUT="frame.gpkg")
    step("stratify", INPUT="frame.gpkg", FIELD="area_m2", OUTPUT="strata.gpkg")
    step(
        "drawsample", INPUT="strata.gpkg", SIZE=40, STRATA_FIELD="stratum", SEED=1, OUTPUT="s.gpkg"
    )
    result = step(
        "estimate", INPUT="s.gpkg", FIELDS="unit_id", OUTPUT="e.csv", OUTPUT_HTML="r.html"
    )
    assert abs(result["MEAN"] - (frame["UNIT_COUNT"] + 1) / 2) < 3.5 * result["MEAN_SE"] < 100
    outputs = {"draw:Sample": "g.gpkg", "estimate:Estimates": "m.csv"}
    outputs["variance:Variance methods"] = "v.csv"
    step("soil_grid_model", AREA=county["BOUNDARY"], TRUTH=county["TRUE_CARBON"], **outputs)
    assert "observed,,,mean," in (tmp_path / "m.csv").read_text(encoding="utf-8")
    assert "The mean of unit_id" in (tmp_path / "r.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("source", ["zip", "checkout"])
def test_every_help_button_opens_its_page(source, plugins, tmp_path):
    (tmp_path / "quadrat").symlink_to(ROOT)
    folder = plugins if source == "zip" else tmp_path
    script = "import quadrat\nplugin = quadrat.classFactory(None)\nplugin.initProcessing()"
    assert_has_its_manual(folder / "quadrat", in_qgis(script + HELP_PAGES, folder))


def test_the_plugin_loads_without_heavy_libraries_and_unloads(plugins):
    script = """
import quadrat
before = set(sys.modules)
for _ in range(2):
    plugin = quadrat.classFactory(None)
    plugin.initGui()
    print(registry.algorithmById("quadrat:estimate").icon().isNull())
    plugin.unload()
    print(registry.providerById("quadrat"))
import quadrat.algorithms.labelling.panel
print({"numpy", "scipy", "shapely", "pyproj", "matplotlib"} & (set(sys.modules) - before))
"""
    assert in_qgis(script, plugins) == ["False", "None", "False", "None", "set()"]


@pytest.mark.parametrize(
    ("sabotage", "advice"),
    [
        (
            "import shapely; shapely.__version__ = '1.8.5'",
            "shapely 2.0 or later (1.8.5 is installed)",
        ),
        ("sys.modules['scipy'] = None", "scipy 1.7 or later (it is not installed)"),
    ],
)
def test_a_missing_or_old_library_is_named_with_what_to_install(plugins, sabotage, advice):
    script = f"""
{sabotage}
import processing, quadrat
plugin = quadrat.classFactory(None)
plugin.initProcessing()
print(plugin.provider.warningMessage())
try:
    processing.run("quadrat:createframe", dict(INPUT=area, CELL_SIZE=1000, OUTPUT="memory:"))
except QgsProcessingException as error:
    print(error)
"""
    at_start, at_run = in_qgis(script, plugins)
    assert at_start == at_run
    assert advice in at_run
    assert "pip install" in at_run


def test_the_plugin_loads_and_styles_without_the_classes_that_qgis_4_drops(plugins):
    script = """
import processing, quadrat
for name in ("RenderingStyles", "ContextAction", "ProviderActions"):
    sys.modules[f"processing.gui.{name}"] = None
plugin = quadrat.classFactory(None)
plugin.initGui()
loaded = QgsProcessingOutputLayerDefinition("memory:", QgsProject.instance())
processing.runAndLoadResults("quadrat:drawpoints", dict(INPUT=area, SIZE=9, OUTPUT=loaded))
(sample,) = QgsProject.instance().mapLayers().values()
print(sample.labeling() is not None)
plugin.unload()
"""
    assert in_qgis(script, plugins) == ["True"]


def test_algorithms_run_twice_in_the_background(plugins):
    script = """
from qgis.PyQt.QtCore import QEventLoop
from quadrat.algorithms import QuadratProvider
provider = QuadratProvider()
registry.addProvider(provider)

def in_background(name, **parameters):
    context, feedback, loop = QgsProcessingContext(), QgsProcessingFeedback(), QEventLoop()
    task = QgsProcessingAlgRunnerTask(registry.algorithmById(name), parameters, context, feedback)
    task.executed.connect(lambda succeeded, _: (print(succeeded), loop.quit()))
    QgsApplication.taskManager().addTask(task)
    loop.exec()

outputs = dict(OUTPUT="memory:", OUTPUT_HTML="r.html")
# It is the first to load scipy, and a later report the first to load matplotlib.
in_background("quadrat:exampledata", OUTPUT="county")
for run in "ab":
    frame, sample = f"frame_{run}.gpkg", f"sample_{run}.gpkg"
    in_background("quadrat:createframe", INPUT=area, CELL_SIZE=1000, OUTPUT=frame)
    in_background("quadrat:drawsample", INPUT=frame, SIZE=9, GEOMETRY=2, OUTPUT=sample)
    in_background("quadrat:estimate", INPUT=sample, FIELDS=["row"], **outputs)
"""
    assert in_qgis(script, plugins) == ["True"] * 7


@pytest.mark.skipif(not (find_spec("pip") and find_spec("wheel")), reason="needs pip and wheel")
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_pip_installs_the_core_and_the_provider(source, tmp_path):
    checkout, site = tmp_path / "any-name", tmp_path / "site"
    junk = shutil.ignore_patterns(".*", "__pycache__", "build", "dist", "demo-output", "*.egg-info")
    shutil.copytree(ROOT, checkout, ignore=junk)
    pip, offline = (
        (sys.executable, "-m", "pip"),
        ("--no-deps", "--no-index", "--no-build-isolation"),
    )
    if source == "wheel":
        call(*pip, "wheel", *offline, checkout, cwd=tmp_path)
        (package,) = tmp_path.glob("quadrat-*.whl")
    else:
        git = ("git", "-c", "user.name=test", "-c", "user.email=")
        for command in (("init",), ("add", "."), ("commit", "-m", "test")):
            call(*git, *command, cwd=checkout)
        package = f"git+{checkout.as_uri()}"
    call(*pip, "install", *offline, "--target", site, package, cwd=tmp_path)

    plain = "import quadrat.core as q; print(q.planning.allocate([1] * 9, 3).sizes)"
    assert call(sys.executable, "-c", plain, cwd=site).strip() == "{'1': 3}"
    script = """
import processing
from quadrat.algorithms import QuadratProvider
provider = QuadratProvider()
registry.addProvider(provider)
def run(name, **parameters):
    return processing.run(f"quadrat:{name}", dict(OUTPUT="memory:", **parameters))
frame = run("createframe", INPUT=area, CELL_SIZE=3, UNITS=1)["OUTPUT"]
sample = run("drawsample", INPUT=frame, SIZE=4)["OUTPUT"]
result = run("estimate", INPUT=sample, FIELDS=["row"], OUTPUT_HTML="r.html")
print(result["MEAN"], provider.icon().isNull())
"""
    result, *pages = in_qgis(script + HELP_PAGES, site)
    assert result == "1.5 False"
    assert_has_its_manual(site / "quadrat", pages)
    assert (site / "quadrat" / "icons" / "quadrat.svg").exists()


def test_the_demo_surveys_the_county_and_samples_a_users_area(tmp_path):
    demo = (sys.executable, ROOT / "scripts" / "demo.py")
    printed = dict(
        line.split(":", 1) for line in call(*demo, "--output", "a", cwd=tmp_path).splitlines()
    )
    low, _, high, _ = printed["95% interval"].split()
    assert float(low) < float(printed["True value"].split()[0]) < float(high)
    assert Path(printed["Report"].strip()).exists()
    own = call(*demo, "a/simulated_county.gpkg|layername=lakes", 50, "--output", "b", cwd=tmp_path)
    assert "100 points" in own


def test_the_scripts_in_the_docs_find_their_true_values(plugins):
    page = (ROOT / "docs" / "how-to" / "write-scripts.md").read_text(encoding="utf-8")
    in_qgis_script, core_script = re.findall(r"```python\n(.*?)```", page, re.S)
    truth = "\nprint(sum(feature['cover_m2'] for feature in frame.getFeatures()) / 1e4)" + STOP_QGIS
    for script in (in_qgis_script + truth, core_script + "print(wheat.sum())"):
        estimate, se, *_, true = call(sys.executable, "-c", script, cwd=plugins).split()
        assert abs(float(estimate) - float(true)) < 3.5 * float(se) < float(true) / 2
