"""Namespaces as users type them. Imports no ROS, so the list of nodes can use it."""

from lissom_core.errors import InputError


class NamespaceError(InputError):
    """A text cannot be a ROS namespace."""

    def __init__(self, namespace: object) -> None:
        super().__init__(
            f"{namespace!r} is not a ROS namespace. Use letters, digits, underscores and "
            "slashes, and start each part with a letter."
        )


def absolute(namespace: str) -> str:
    """Return a namespace with one slash in front and none behind."""
    return "/" + namespace.strip("/")
