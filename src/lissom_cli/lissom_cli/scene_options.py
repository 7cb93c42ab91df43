"""The options that give a command its obstacles."""

from pathlib import Path
from typing import Annotated

import typer

SceneFile = Annotated[
    Path | None, typer.Option("--scene", metavar="FILE", help="A scene file of obstacles.")
]
Spheres = Annotated[
    list[str] | None,
    typer.Option(
        "--obstacle", metavar="X,Y,Z,R", help="A sphere in world, in metres. May be repeated."
    ),
]
