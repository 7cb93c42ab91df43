import pytest
from hypothesis import given
from hypothesis import strategies as st

from lissom_core.errors import InputError
from lissom_core.robot_file import load_robot
from lissom_core.robot_file.yaml_source import read_yaml
from lissom_core.text import replacing, write_text

ROBOT = """# Prüfstand
format: 1
kind: planar
name: "bench"
links: [1e-1, 2, .5]
joint_limit_deg: 90
tool_offset: [-0.01,0,0]
base_pose:
  xyz: [0, 0, 1]
"""


@pytest.mark.parametrize(
    "content",
    [
        *(ROBOT.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252")),
        ROBOT.replace("\n", "\r").encode(),
        ROBOT.replace(" ", "\u00a0").replace("-0", "\u22120").encode(),
        ROBOT.replace('"bench"', "\u201cbench\u201d").encode("cp1252"),
        f"```yaml\n---\n{ROBOT}---\n```\n\x1a".encode(),
    ],
    ids=range(8),
)
def test_a_robot_file_reads_the_same_however_it_was_saved(tmp_path, content):
    (tmp_path / "arm.yaml").write_bytes(content)
    robot = load_robot(tmp_path / "arm.yaml")
    assert (robot.name, robot.links, robot.tool_offset[0]) == ("bench", (0.1, 2, 0.5), -0.01)
    assert robot.base_pose.xyz == (0, 0, 1)


ALIAS_BOMB = "a0: &a0 [1, 1]\n" + "".join(
    f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}]\n" for i in range(12)
)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: 1\nb: [0,05, 1]", r"line 2: `0,05` reads as two numbers"),
        ("a: 1\na: 2", "line 2: `a` is given twice"),
        ("a:\n\tb: 1", "line 2.*not tabs"),
        ("a: [1, 2\nb: 3\n", "start on line 1"),
        ("a: 1\nb:2\nc: 3", "space after each colon|start on line 2"),
        ("a: 1\n---\nb: 2", "line 3: starts a second document"),
        ("a: 1\nb: \x07", "line 2: has a character"),
        pytest.param("[" * 10_000, "nested deeper", id="deep"),
        ("a: &a [*a]", "exceeds the limit"),
        pytest.param(ALIAS_BOMB, "exceeds the limit", id="aliases"),
    ],
)
def test_a_yaml_fault_is_named_with_its_line(tmp_path, text, message):
    (tmp_path / "arm.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        read_yaml(tmp_path / "arm.yaml")


@given(st.integers(0, len(ROBOT)), st.text("[]{}:,-&*!|>'\"\n\t <?%1e.a", max_size=12))
def test_a_damaged_robot_file_gives_a_robot_or_a_message(tmp_path_factory, place, damage):
    path = tmp_path_factory.getbasetemp() / "damaged.yaml"
    path.write_text(ROBOT[:place] + damage + ROBOT[place:])
    try:
        outcome = load_robot(path).source
    except InputError as error:
        outcome = str(error)
    assert outcome.startswith(str(path))


def test_an_interrupted_write_leaves_the_old_file_and_no_draft(tmp_path):
    def write_half():
        with replacing(tmp_path / "out.csv") as stream:
            stream.write("half")
            raise KeyboardInterrupt

    (tmp_path / "out.csv").write_text("old")
    with pytest.raises(KeyboardInterrupt):
        write_half()
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_writing_follows_a_link_and_keeps_the_permissions(tmp_path):
    real, link = tmp_path / "real", tmp_path / "link"
    real.touch(0o600)
    link.symlink_to(real)
    write_text(link, "new")
    assert link.is_symlink() and real.read_text() == "new"
    assert real.stat().st_mode & 0o777 == 0o600
