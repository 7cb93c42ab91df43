import math
import signal
import socket
import subprocess
import sys
from http.client import HTTPConnection

import numpy as np
import pytest
import trimesh
import viser
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import TransformStamped
from hypothesis import given
from hypothesis import strategies as st
from shape_bench import Bench
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect

from lissom_core.errors import InputError
from lissom_ros import qos
from lissom_view import meshes
from lissom_view.frame_tree import FrameTree
from lissom_view.layer import MarkerLayer
from lissom_view.mailbox import Mailbox
from lissom_view.node import ViewNode
from lissom_view.server import POLICY_VIOLATION, close_server, open_server
from rig import point_at
from tf2_msgs.msg import TFMessage


@pytest.fixture(scope="module")
def server():
    server = open_server("127.0.0.1", 0)
    yield server
    close_server(server)


def marker(kind, number, group="things", **fields):
    made = Marker(ns=group, id=number, type=kind, color=ColorRGBA(r=1.0, a=1.0), **fields)
    made.header.frame_id = "table"
    made.scale.x = made.scale.y = made.scale.z = 0.1
    return made


def link(parent, child, x):
    made = TransformStamped(child_frame_id=child)
    made.header.frame_id, made.transform.translation.x = parent, x
    return made


def test_markers_of_every_type_are_added_moved_deleted_and_expired(server):
    frames, warnings = FrameTree(), []
    frames.add(TFMessage(transforms=[link("world", "table", 2.0)]))
    corners = [point_at(row) for row in np.random.default_rng(0).random((6, 3))]
    with Bench("servo_arm") as bench:
        mailbox = Mailbox(bench.node, MarkerArray, "things", qos.EVENTS, keep=10)
        layer = MarkerLayer(server.scene, "things", mailbox, warnings.append)
        publisher = bench.publisher(MarkerArray, "things")

        def nodes():
            found = (server.scene.get_handle_by_name(f"/things/{i}") for i in range(40))
            return [handle for handle in found if handle is not None]

        def show(*markers, count):
            publisher.publish(MarkerArray(markers=markers))
            bench.until(lambda: layer.update(frames) or len(nodes()) == count)

        show(*(marker(kind, kind, points=corners, text="hi") for kind in range(12)), count=11)
        assert len(warnings) == 1 and "type 10" in warnings[0]  # a mesh file
        assert {tuple(handle.position) for handle in nodes()} == {(2.0, 0.0, 0.0)}
        frames.add(TFMessage(transforms=[link("world", "table", 3.0)]))
        layer.update(frames)
        assert {tuple(handle.position) for handle in nodes()} == {(3.0, 0.0, 0.0)}

        show(marker(0, 0, action=Marker.DELETE), count=10)
        broken = marker(Marker.LINE_STRIP, 4, points=[point_at([math.nan, 0, 0]), *corners])
        show(broken, count=9)
        assert "not finite" in warnings[-1]
        show(marker(Marker.LINE_STRIP, 5), count=8)
        brief = marker(Marker.CUBE, 0, "brief", lifetime=Duration(nanosec=100_000_000))
        kept = marker(Marker.CUBE, 0, "kept")
        show(brief, kept, marker(0, 99, action=Marker.DELETEALL), count=1)
        assert [each.ns for each in layer.markers] == ["kept"]
        show(Marker(action=Marker.DELETEALL), count=0)


def test_the_frame_tree_ignores_nan_and_survives_a_loop():
    frames = FrameTree()
    frames.add(TFMessage(transforms=[link("world", "a", 1.0), link("a", "b", 2.0)]))
    frames.add(TFMessage(transforms=[link("a", "b", math.nan)]))
    assert frames.pose("b")[0, 3] == 3.0
    frames.add(TFMessage(transforms=[link("b", "a", 1.0)]))
    assert np.isfinite(frames.pose("b")).all()


def test_meshes_face_outwards_and_enclose_the_right_volume():
    turn = np.linspace(0, math.pi, 40)
    bow = meshes.tube(np.column_stack([np.cos(turn), np.sin(turn), 0 * turn]), 0.2)
    for mesh, volume in (
        (meshes.cube(), 1.0),
        (meshes.sphere(), math.pi / 6),
        (meshes.cylinder(), math.pi / 4),
        (bow, math.pi * 0.1**2 * math.pi),
    ):
        assert trimesh.Trimesh(*mesh).volume == pytest.approx(volume, rel=0.04)


@given(st.lists(st.tuples(*[st.integers(-1, 1)] * 3), max_size=8))
def test_a_tube_stays_finite_through_corners_reversals_and_repeats(points):
    mesh = meshes.tube(np.array(points, dtype=float).reshape(-1, 3), 0.1)
    assert (mesh is None) == (len(set(points)) < 2)
    assert mesh is None or (np.isfinite(mesh[0]).all() and mesh[1].max() < len(mesh[0]))


def first_answer(server, host, origin):
    """Connect to the test's own server on 127.0.0.1, giving it these headers."""
    port = server.get_port()
    with (
        socket.create_connection(("127.0.0.1", port)) as link,
        connect(
            f"ws://{host}:{port}",
            sock=link,
            origin=f"http://{origin}:{port}",
            subprotocols=[f"viser-v{viser.__version__}"],
            max_size=None,
        ) as connection,
    ):
        try:
            return connection.recv(timeout=60)
        except ConnectionClosed as closed:
            return closed.rcvd.code


def test_only_the_views_own_page_may_connect(server):
    assert isinstance(first_answer(server, "127.0.0.1", "127.0.0.1"), bytes)
    assert isinstance(first_answer(server, "localhost", "localhost"), bytes)
    assert first_answer(server, "127.0.0.1", "other.invalid") == POLICY_VIOLATION
    assert first_answer(server, "other.invalid", "other.invalid") == POLICY_VIOLATION


def test_the_view_is_on_loopback_by_default_and_steps_past_a_busy_port(server, capfd):
    with Bench("servo_arm") as bench:
        view = bench.add(ViewNode, port=server.get_port())
        assert view.url == f"http://127.0.0.1:{view.server.get_port()}"
        assert view.server.get_port() > server.get_port()
    assert capfd.readouterr().out == ""


def test_an_empty_host_is_refused_as_it_would_mean_every_interface():
    with pytest.raises(InputError, match="cannot listen on ''"):
        open_server("", 0)


def test_the_command_serves_the_page_with_no_arm_and_ends_on_ctrl_c():
    command = [sys.executable, "-c", "from lissom_cli.main import main; main()", "view", "--port=0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            announced = next(line for line in process.stderr if "The view is at" in line)
            connection = HTTPConnection("127.0.0.1", int(announced.rpartition(":")[2]), timeout=60)
            connection.request("GET", "/")
            assert b"<html" in connection.getresponse().read()
            connection.close()
        finally:
            process.send_signal(signal.SIGINT)
        assert process.stderr.read() == ""
    assert process.returncode == 0
