"""Start ROS for a command."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from lissom_ros.client import ArmClient
    from lissom_ros.runtime import Runtime


def open_runtime(*, network: bool) -> "Runtime":
    """Return a runtime on 127.0.0.1, or with `network` on whatever the environment sets."""
    from lissom_ros.network import use_loopback

    if not network:
        use_loopback()
    from lissom_ros.runtime import Runtime

    return Runtime()


@contextmanager
def connect(namespace: str, *, network: bool) -> Iterator["ArmClient"]:
    """Yield a client of the arm that runs in `namespace`."""
    from lissom_ros.client import ArmClient

    with open_runtime(network=network) as runtime:
        yield ArmClient(runtime, namespace)
