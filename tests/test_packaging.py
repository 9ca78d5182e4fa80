import ast
import re
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest

from nervetrace.analysis import _network

ROOT = Path(__file__).parents[1]
SHIPPED = [path for door in ROOT.glob("*/__init__.py") for path in door.parent.rglob("*.py")]
PROVIDERS = {
    "PIL": "pillow",
    "cv2": "opencv-python-headless",
    "serial": "pyserial",
}


def plain(name):
    return re.match(r"[\w.-]+", name)[0].lower().replace("_", "-")


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_every_import_is_declared_and_none_is_private_to_another_library():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    declared = set(map(plain, [*project["dependencies"], *project["optional-dependencies"]["heic"]]))
    own = {"nervetrace", *sys.stdlib_module_names}
    imported = {name for path in SHIPPED for name in imports_of(path) if name.split(".")[0] not in own}
    tops = {name.split(".")[0] for name in imported}
    assert len(tops) > 15
    assert [top for top in tops if plain(PROVIDERS.get(top, top)) not in declared] == []
    assert [name for name in imported if "._" in name] == []


@pytest.mark.parametrize(
    "path", [path for room in ("analysis", "digitize") for path in (ROOT / room).rglob("*.onnx")]
)
def test_opencv_runs_each_network_as_onnxruntime_does(path):
    (wanted,) = pytest.importorskip("onnxruntime").InferenceSession(path).get_inputs()
    shape = [size if isinstance(size, int) else 64 for size in wanted.shape]
    given = np.random.default_rng(1).random(shape, np.float32)
    given = np.uint8(255 * given) if "uint8" in wanted.type else given
    for usual, other in zip(
        _network.open_network(path)(given), _network._with_opencv(path)(given), strict=True
    ):
        np.testing.assert_allclose(other, usual.astype(float), atol=1 if usual.dtype == np.uint8 else 1e-3)
