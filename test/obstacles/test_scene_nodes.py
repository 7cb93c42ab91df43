import math
import time
from pathlib import Path

import numpy as np
import pytest
import yaml
from action_msgs.msg import GoalStatus
from dense_check import scene_gap
from rclpy.parameter import Parameter
from sensor_msgs.msg import JointState
from visualization_msgs.msg import Marker, MarkerArray

from lissom_bringup.graph import Options, arm_nodes
from lissom_core.errors import InputError
from lissom_core.obstacles.scene import box, sphere
from lissom_msgs.msg import Obstacle, Scene
from lissom_msgs.srv import ChangeScene
from lissom_ros import qos
from lissom_ros.obstacles import obstacle_message
from lissom_view.figures import figure_of
from processes import LISSOM, Process, lissom, patient_robot
from rig import Rig, point_at

PILLAR = Path(__file__).parents[2] / "examples" / "scenes" / "pillar.yaml"


def be_patient(rig):
    """Stop the simulated clock while the node plans, for as long as a loaded machine needs."""
    rig.nodes["motion"].mover.patience = 120.0
    rig.nodes["motion"].set_parameters([Parameter("motion.planning_time", value=120.0)])


def change(rig, **fields):
    return rig.call("change_scene", ChangeScene, ChangeScene.Request(**fields))


def measured_gap(rig, entries, measurements):
    values = np.array([message.position for message in measurements])
    return scene_gap(rig.arm, entries, rig.arm.kinematics.to_coordinates(values))


def test_the_arm_reaches_behind_the_pillar():
    with Rig("continuum_arm", scene=str(PILLAR)) as rig:
        be_patient(rig)
        lengths = rig.listen(JointState, "cable_lengths")
        ended = rig.reach((0.33, 0, 0.55), "world").wait()
        assert ended.status == GoalStatus.STATUS_SUCCEEDED, ended.result.message
        assert rig.true_error((0.33, 0, 0.45)) < 0.003
        assert measured_gap(rig, yaml.safe_load(PILLAR.read_text())["obstacles"], lengths) > 0
        refused = rig.reach((0.2, 0, 0.5), "world").wait()
        assert refused.result.message == "The target is inside obstacle `pillar`."


def test_a_reach_plans_anew_round_an_obstacle_from_the_service():
    entry = {"shape": "sphere", "xyz": [0.24, 0.25, 0], "radius": 0.02}
    with Rig("servo_arm") as rig:
        be_patient(rig)
        angles, sent = rig.listen(JointState, "joint_angles"), rig.reach((-0.05, 0.37, 0))
        rig.run(0.15)
        assert change(rig, add=[obstacle_message(sphere(entry["xyz"], 0.02))]).success
        assert sent.wait().status == GoalStatus.STATUS_SUCCEEDED
        assert measured_gap(rig, [entry], angles) > 0.005


def test_the_scene_is_latched_drawn_and_changed_wholly_or_not_at_all():
    with Rig("continuum_arm", scene=str(PILLAR), obstacles=("-0.3,0,0.5,0.05",)) as rig:
        scenes = rig.listen(Scene, "scene", qos.LATCHED)
        drawn = rig.listen(MarkerArray, "scene_markers", qos.LATCHED)
        rig.settle(lambda: scenes and drawn)
        assert [each.name for each in scenes[0].obstacles] == ["pillar", "floor", "sphere1"]
        wipe, *markers = drawn[0].markers
        assert (wipe.action, wipe.ns) == (Marker.DELETEALL, "")
        assert len({(m.ns, m.id) for m in markers}) == 5 and all(map(figure_of, markers))
        assert all(m.header.frame_id == "world" and m.color.a > 0 for m in markers)
        assert (markers[0].scale.x, markers[0].scale.z, markers[0].pose.position.z) == (
            0.08,
            1,
            0.5,
        )

        crate = obstacle_message(box((0, 0.3, 0.2), (0.1, 0.2, 0.3), name="crate"))
        lost = Obstacle(shape=Obstacle.SPHERE, radius=0.1)
        lost.pose.position = point_at((math.nan, 0, 0))
        for fields, words in [
            ({"add": [crate, Obstacle()]}, "Obstacle 1: its shape is 0"),
            ({"add": [lost], "clear": True}, "must be finite"),
            ({"add": [Obstacle(shape=Obstacle.BOX)]}, "size must be above 0"),
            ({"add": [crate, crate]}, "Two obstacles are named `crate`"),
            ({"add": [crate], "remove": ["wall"]}, "no obstacle named `wall`"),
        ]:
            response = change(rig, **fields)
            assert not response.success and words in response.message
            assert response.scene == scenes[0]

        response = change(rig, add=[crate], remove=["pillar", "floor"])
        assert response.success and response.scene.obstacles[1] == crate
        touching = obstacle_message(sphere((0, 0, 0.8), 0.01, "hand"))
        assert "The arm touches obstacle `hand`" in change(rig, add=[touching]).message
        assert change(rig, clear=True).success
        rig.settle(lambda: len(drawn[-1].markers) == 1 and not scenes[-1].obstacles)


def test_a_faulty_scene_is_refused_before_any_node_starts(tmp_path):
    with pytest.raises(InputError, match=r"missing\.yaml"):
        arm_nodes(Options("servo_arm", scene=str(tmp_path / "missing.yaml")))


def test_lissom_scene_changes_an_arm_that_lissom_up_runs(tmp_path):
    where = ["--namespace", "cluttered"]
    up = [*LISSOM, "up", patient_robot("servo_arm", tmp_path), "--obstacle", "-0.3,0.3,0,0.02"]
    with Process([*up, "--only", "motion", *where]) as arm:
        while "is ready" not in arm.output():
            assert arm.poll() is None
            time.sleep(0.1)
        listed = yaml.safe_load(lissom("scene", PILLAR, "--add", *where).stdout)["obstacles"]
        assert listed[0]["xyz"] == [-0.3, 0.3, 0]
        assert listed[1:] == yaml.safe_load(PILLAR.read_text())["obstacles"]
        refused = lissom("scene", "--remove", "post", *where)
        assert refused.returncode == 2 and "no obstacle named `post`" in refused.stderr
