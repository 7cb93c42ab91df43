"""The interfaces that the wheel supplies are the ones a ROS installation has, on the wire."""

import importlib
import json
from pathlib import Path

import pytest
from rclpy.serialization import deserialize_message, serialize_message
from rclpy.type_support import check_for_type_support

ROOT = Path(__file__).parents[2]
JAZZY_HASHES = {
    "tf2_msgs/msg/TFMessage": (
        "RIHS01_e369d0f05a23ae52508854b66f6aa0437f3449d652e8cbf22d5abe85d020f087"
    ),
    "control_msgs/action/FollowJointTrajectory": (
        "RIHS01_738ebcb7a2d7cfa42f9f1001cc99ce3a4383d1cfe508015d9be8485e4b1c66f6"
    ),
}
DEFINITIONS = sorted(
    path
    for folder in ("src", "packaging")
    for kind in ("msg", "srv", "action")
    for path in ROOT.glob(f"{folder}/*/{kind}/*.{kind}")
)


def installed_description(name):
    module = Path(importlib.import_module(name.split("/")[0]).__file__)
    (description,) = [
        path for prefix in module.parents if (path := prefix / "share" / f"{name}.json").is_file()
    ]
    return json.loads(description.read_text())


@pytest.mark.parametrize("name", JAZZY_HASHES)
def test_type_hashes_equal_those_of_jazzy(name):
    hashes = installed_description(name)["type_hashes"]
    assert {"type_name": name, "hash_string": JAZZY_HASHES[name]} in hashes


@pytest.mark.parametrize("path", DEFINITIONS, ids=lambda path: path.name)
def test_every_definition_is_compiled_and_survives_the_wire(path):
    package, kind = path.parts[-3:-1]
    interface = getattr(importlib.import_module(f"{package}.{kind}"), path.stem)
    check_for_type_support(interface)
    parts = {"srv": ["Request", "Response"], "action": ["Goal", "Result", "Feedback"]}.get(kind)
    for message in [getattr(interface, part) for part in parts] if parts else [interface]:
        assert deserialize_message(serialize_message(message()), message) == message()


def test_trajectory_result_codes_are_those_of_ros2_control():
    from control_msgs.action import FollowJointTrajectory

    names = [
        "SUCCESSFUL",
        "INVALID_GOAL",
        "INVALID_JOINTS",
        "OLD_HEADER_TIMESTAMP",
        "PATH_TOLERANCE_VIOLATED",
        "GOAL_TOLERANCE_VIOLATED",
    ]
    codes = [getattr(FollowJointTrajectory.Result, name) for name in names]
    assert codes == [0, -1, -2, -3, -4, -5]
