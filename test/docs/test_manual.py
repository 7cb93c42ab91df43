"""The manual says what the code does."""

import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest
from rclpy.action import ActionServer

from lissom_core.assembly import load_arm
from processes import LISSOM, Process, patient_robot
from rig import Rig

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def fenced(language, pages=PAGES):
    return [
        pytest.param(block, id=f"{page.relative_to(ROOT)}:{number}")
        for page in pages
        for number, block in enumerate(
            re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL),
            start=1,
        )
    ]


@pytest.mark.parametrize("script", fenced("bash"))
def test_the_commands_run_as_written(tmp_path, script):
    """They run in a stand-in for the checkout, so that what they write is thrown away."""
    for folder in ("benchmarks", "config", "examples", "urdf"):
        (tmp_path / folder).symlink_to(ROOT / folder)
    (tmp_path / ".venv").symlink_to(sys.prefix)
    (tmp_path / "run").symlink_to(Path(sys.prefix, "bin", "lissom"))
    done = subprocess.run(
        ["bash", "-euo", "pipefail", "-c", script],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("text", fenced("yaml", [ROOT / "docs" / "describe.md"]))
def test_the_robot_files_shown_are_usable(tmp_path, text):
    (tmp_path / "arm.yaml").write_text(text)
    arm = load_arm(tmp_path / "arm.yaml")
    middle = arm.kinematics.to_coordinates((arm.lower + arm.upper) / 2)
    assert arm.solver().solve(arm.tip(middle)[:3, 3]).reached


def test_the_examples_move_a_running_arm(tmp_path):
    with Process([*LISSOM, "up", patient_robot("continuum_arm", tmp_path)]):
        for example in ("reach.py", "follow_circle.py"):
            with Process([sys.executable, ROOT / "examples" / example]) as run:
                assert run.wait(240) == 0
                assert "Reached." in run.output()


def test_the_reference_tables_are_up_to_date():
    for page, content in runpy.run_path(ROOT / "docs" / "reference.py")["pages"]().items():
        assert page.read_text() == content, "run `python docs/reference.py`"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_leads_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
        target = Path(os.path.normpath(page.parent / path)) if path else page
        assert target.exists(), path
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t).replace(" ", "-") for t in titles], anchor


def documented(section):
    text = (ROOT / "docs" / "ros-interface.md").read_text().split(f"## {section}\n")[1]
    return re.findall(r"^\| `(\S+)` \| ([^|]+) \|(.*)", text.split("\n## ")[0], re.MULTILINE)


def type_name(kind):
    return "/".join([*kind.__module__.split(".")[:2], kind.__name__])


def test_the_interface_page_lists_the_running_graph():
    topics, latched, services, actions, parameters = set(), set(), set(), set(), set()
    for robot in ("continuum_arm", "muscle_arm"):
        with Rig(robot, namespace="arm") as rig:
            for node in rig.nodes.values():
                for end in (*node.publishers, *node.subscriptions):
                    name = end.topic_name.removeprefix("/arm/")
                    topics.add((name, type_name(end.msg_type)))
                    if end.qos_profile.durability.name == "TRANSIENT_LOCAL":
                        latched.add(name)
                services |= {
                    (service.srv_name, type_name(service.srv_type))
                    for service in node.services
                    if not service.srv_name.startswith(f"{node.get_name()}/")
                }
                actions |= {
                    type_name(w.action_type) for w in node.waitables if type(w) is ActionServer
                }
                parameters |= {re.sub(r"\..*", ".*", p) for p in node.get_parameters_by_prefix("")}
            served = dict(rig.node.get_service_names_and_types())
            for name, kind, _ in documented("Actions"):
                assert served[f"/arm/{name}/_action/send_goal"] == [f"{kind}_SendGoal"]

    topics = {topic for topic in topics if topic[0] not in ("/clock", "/parameter_events")}
    assert topics == {(name, kind) for name, kind, _ in documented("Topics")}
    assert latched == {name for name, _, words in documented("Topics") if "latched" in words}
    assert services == {(name, kind) for name, kind, _ in documented("Services")}
    assert actions == {kind for _, kind, _ in documented("Actions")}
    parameters -= {"use_sim_time", "start_type_description_service"}
    assert parameters | {"host", "port"} == {name for name, _, _ in documented("Parameters")}


def test_the_core_runs_interpreted_with_one_warning_where_numba_is_absent():
    script = "import runpy, sys; sys.modules['numba'] = None; runpy.run_path(sys.argv[1])"
    with Process([sys.executable, "-c", script, ROOT / "examples" / "core_without_ros.py"]) as run:
        assert run.wait(240) == 0
        assert run.output().count("Numba is not installed") == 1
        assert float(re.search(r"in simulation: (\S+) mm", run.output())[1]) < 3.0
