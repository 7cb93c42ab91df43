"""Turn parts into a MarkerArray that RViz accepts."""

from collections import Counter
from collections.abc import Sequence

from builtin_interfaces.msg import Time
from geometry_msgs.msg import Point
from visualization_msgs.msg import Marker, MarkerArray

from lissom_core.appearance import Form, Part
from lissom_ros.conversions import fill_pose

MARKER_TYPES = {
    Form.BOX: Marker.CUBE,
    Form.CYLINDER: Marker.CYLINDER,
    Form.SPHERE: Marker.SPHERE,
    Form.TUBE: Marker.LINE_STRIP,
    Form.TRIANGLES: Marker.TRIANGLE_LIST,
}


class MarkerSheet:
    """Keeps one marker for each part, as making messages costs far more than filling them."""

    def __init__(self, frame: str) -> None:
        self._frame = frame
        self._markers: dict[tuple[str, int], Marker] = {}
        self._wipe = Marker(action=Marker.DELETEALL)  # its empty `ns` is no part's, and means all
        _fill(self._wipe, Part("", Form.SPHERE, (1.0, 1.0, 1.0, 1.0), (1.0, 1.0, 1.0)))

    def draw(self, parts: Sequence[Part], stamp: Time) -> MarkerArray:
        """Return the parts, numbered within their groups.

        A DELETEALL comes first, so a viewer may skip messages and keeps nothing of another arm.
        """
        counts: Counter[str] = Counter()
        markers = [self._wipe]
        for part in parts:
            key = (part.group, counts[part.group])
            counts[part.group] += 1
            if key not in self._markers:
                self._markers[key] = Marker(ns=key[0], id=key[1], frame_locked=True)
            markers.append(self._markers[key])
            _fill(markers[-1], part)
        for marker in markers:
            marker.header.frame_id, marker.header.stamp = self._frame, stamp
        return MarkerArray(markers=markers)


def _fill(marker: Marker, part: Part) -> None:
    marker.type = MARKER_TYPES[part.form]
    scale, colour = marker.scale, marker.color
    scale.x, scale.y, scale.z = part.size
    colour.r, colour.g, colour.b, colour.a = part.colour
    if part.pose is not None:
        fill_pose(marker.pose, part.pose)
    if part.points is not None:
        points = marker.points
        del points[len(part.points) :]
        points.extend(Point() for _ in range(len(part.points) - len(points)))
        for point, place in zip(points, part.points.tolist(), strict=True):
            point.x, point.y, point.z = place
