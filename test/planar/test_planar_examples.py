import re
import runpy
import sys
from pathlib import Path

from matplotlib.image import imread

EXAMPLES = Path(__file__).parents[2] / "examples"


def run(name, folder, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [name, str(folder)])
    runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")
    assert imread(folder / f"{name}.png").std() > 0.05
    return capsys.readouterr().out


def test_the_joint_paths_show_that_only_the_barrier_keeps_the_limit(tmp_path, monkeypatch, capsys):
    printed = run("joint_paths", tmp_path / "new", monkeypatch, capsys)
    squares, barrier = map(float, re.findall(r"at most (\S+)", printed))
    assert barrier < 30 < squares


def test_the_coil_shapes_include_a_takeover(tmp_path, monkeypatch, capsys):
    printed = run("coil_shapes", tmp_path, monkeypatch, capsys)
    assert "4 links, (0.35, 0.05): coil" in printed and "4 links, (-0.2, 0.0): barrier" in printed
