"""The conda files agree with the project. scripts/test-conda builds in the environment."""

import yaml
from gnuradio import issac
from support import ROOT

ENVIRONMENT, RECIPE = (
    yaml.safe_load((ROOT / "conda" / name).read_text())
    for name in ("environment.yml", "recipe.yaml")
)


def test_the_recipe_has_the_projects_version():
    assert RECIPE["context"]["version"] == issac.__version__


def test_the_tested_environment_has_all_that_the_recipe_needs():
    assert ENVIRONMENT["channels"] == ["conda-forge"]
    needed = RECIPE["requirements"]["host"] + RECIPE["requirements"]["run"]
    assert set(needed) - set(ENVIRONMENT["dependencies"]) == {"python", "pyqt 5.*"}  # GNU Radio's
