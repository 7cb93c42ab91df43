import re
import runpy
from pathlib import Path

import pytest
from matplotlib.image import imread

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def numbers_from(tmp_path, capsys):
    """Run an example, check that it drew something, and return the numbers before a unit."""

    def numbers(name, unit):
        runpy.run_path(str(EXAMPLES / f"{name}.py"))["main"](tmp_path / "plots")
        assert imread(tmp_path / "plots" / f"{name}.png").std() > 0.05
        return [float(n) for n in re.findall(rf"(\S+) {unit}\b", capsys.readouterr().out)]

    return numbers


def test_the_torque_surface_falls_towards_the_limit(numbers_from):
    greatest, at_limit = numbers_from("torque_surface", "N m")
    assert 0 < at_limit < greatest / 5


def test_only_the_plan_with_fixed_limits_crosses_the_limit_along_the_path(numbers_from):
    bare, loaded, fixed, aware = numbers_from("limit_along_path", "degrees")
    assert bare > loaded > 0 and fixed < 0 < aware


def test_every_step_drawn_settles(numbers_from):
    times = numbers_from("step_responses", "s")
    assert len(times) == 12 and max(times) < 16
