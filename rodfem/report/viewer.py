"""Showing a scene. It is drawn in a child process, since without OpenGL VTK crashes outright."""

import os
import pickle
import subprocess
import sys
from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryDirectory

from rodfem.errors import RodfemError
from rodfem.exchange.files import replacing
from rodfem.report.scene import Scene


def _draw(scene: Scene, painter: str, target: str) -> bool:
    script = Path(__file__).with_name("painters.py")
    plain = scene._asdict() | {"markers": [tuple(marker) for marker in scene.markers]}
    command = [sys.executable, "-P", str(script), painter, target]
    child = subprocess.run(command, input=pickle.dumps(plain), capture_output=True, check=False)
    return child.returncode == 0


def save_picture(scene: Scene, path: Path, inputs: Iterable[Path] = ()) -> None:
    with replacing(path, (".gif",) if scene.film else (".png",), inputs) as temporary:
        temporary.touch()  # a folder that cannot be written shows here, with its reason
        if not any(_draw(scene, painter, str(temporary)) for painter in ("pyvista", "matplotlib")):
            raise RodfemError(
                "the picture could not be drawn. Reinstall pyvista, or write a file with --vtk."
            )


def picture_bytes(scene: Scene) -> bytes:
    with TemporaryDirectory() as folder:
        save_picture(scene, path := Path(folder, "scene.png"))
        return path.read_bytes()


def open_window(scene: Scene) -> None:
    has_display = sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys()
    if not has_display or not _draw(scene, "pyvista", ""):
        raise RodfemError(
            "no window can be opened here: there is no display, or no OpenGL. "
            "Save a picture with --png FILE instead."
        )
