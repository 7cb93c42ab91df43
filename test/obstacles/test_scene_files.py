import numpy as np
import pytest
from cluttered import to_scene
from hypothesis import given
from test_scene_geometry import entries

from lissom_core.errors import InputError
from lissom_core.obstacles.scene import Scene, Shape, sphere
from lissom_core.obstacles.scene_file import load_scene, read_obstacles, scene_text

BALL = "{shape: sphere, xyz: [0, 0, 1], radius: 0.1"


@given(entries)
def test_a_printed_scene_reads_back(tmp_path_factory, entry):
    scene, path = to_scene([entry]), tmp_path_factory.getbasetemp() / "scene.yaml"
    path.write_text(scene_text(scene))
    (before,), (after,) = scene, load_scene(path)
    axes = slice(None) if before.shape is Shape.BOX else 2
    assert (after.name, after.shape, after.radius) == (before.name, before.shape, before.radius)
    assert (*after.centre, *after.size) == pytest.approx((*before.centre, *before.size), abs=1e-8)
    assert np.allclose(after.axes[axes], before.axes[axes], atol=1e-7)


def test_an_empty_scene_and_odd_names_read_back(tmp_path):
    for names in ([], ["yes", "1e3", "007", "a: [b]", "Säule"]):
        (tmp_path / "scene.yaml").write_text(
            scene_text(Scene(sphere((0, 0, 0), 1, n) for n in names))
        )
        assert [each.name for each in load_scene(tmp_path / "scene.yaml")] == names


@pytest.mark.parametrize(
    ("item", "words"),
    [
        ("{shape: spere}", "line 3: `obstacles.1..shape` is 'spere'. Did you mean `sphere`"),
        ("{xyz: [0, 0, 0]}", "shape` is missing"),
        ("7", "shape` is missing"),
        ("{shape: sphere, xyz: [0, 0, 0]}", "line 3: `obstacles.1..radius` is missing"),
        ("{shape: sphere, xyz: [0, 0, 0], radius: -1}", "must be above 0"),
        ("{shape: sphere, xyz: [0, 0, 0], radius: yes}", "true or false"),
        ("{shape: sphere, xyz: [0, 0], radius: 1}", "xyz"),
        ("{shape: sphere, xyz: [0, 0, 1e9], radius: 1}", "line 3: .* within 1000 m"),
        ("{shape: sphere, xyz: [0, 0, nan], radius: 1}", "finite"),
        (BALL + ", size: 1}", "unknown key"),
        (BALL + ", name: ball}", "line 3: .* already named `ball`"),
        ("{shape: half_space, xyz: [0, 0, 0], normal: [0, 0, 0]}", "normal must be"),
        ("{shape: capsule, start: [1e308, 0, 0], end: [1e308, 1, 0], radius: 1}", "within 1000 m"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_a_faulty_obstacle_is_named(tmp_path, item, words):
    path = tmp_path / "scene.yaml"
    path.write_text(f"obstacles:\n  - {BALL}, name: ball}}\n  - {item}\n")
    with pytest.raises(InputError, match=words):
        load_scene(path)


@pytest.mark.parametrize("text", ["", "- 1", "format: 1\nkind: planar"])
def test_another_kind_of_file_is_refused(tmp_path, text):
    (tmp_path / "other.yaml").write_text(text)
    with pytest.raises(InputError, match="is not a scene file"):
        load_scene(tmp_path / "other.yaml")


@pytest.mark.parametrize("text", ["1,2,3", "0,1,0,2,0,3,0,1", "a,b,c,d", "0,0,0,0", "nan,0,0,1"])
def test_a_faulty_option_is_named(text):
    with pytest.raises(InputError, match="--obstacle"):
        read_obstacles(None, [text])


def test_obstacles_are_numbered_replaced_and_removed_by_name():
    first = Scene(read_obstacles(None, ["0,0,0,1", " -1, 2e-1, 3, .5"]))
    second = first.changed([sphere((9, 9, 9), 1), sphere((5, 5, 5), 1, "sphere2")])
    assert {each.name: each.centre[0] for each in second} == {
        "sphere1": 0,
        "sphere2": 5,
        "sphere3": 9,
    }
    assert sorted(each.name for each in second.since(first)) == ["sphere2", "sphere3"]
    assert len(second.changed(remove=["sphere1"])) == 2 and not second.changed(clear=True)
    with pytest.raises(InputError, match="no obstacle named `wall`"):
        second.changed(remove=["wall"])
