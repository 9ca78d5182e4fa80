"""Runs an ONNX network of one input: with onnxruntime, or with OpenCV where that has no wheel."""

import os
import threading
from collections.abc import Callable, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

Network = Callable[[NDArray[Any]], Sequence[NDArray[Any]]]  # from its input to its outputs


def open_network(path: Path, *, threads: int = 1) -> Network:
    if find_spec("onnxruntime") is None:
        return _with_opencv(path)
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = threads
    options.log_severity_level = 3
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    session = onnxruntime.InferenceSession(path, options, providers=["CPUExecutionProvider"])
    name = session.get_inputs()[0].name
    return lambda given: session.run(None, {name: given})


def network_metadata(path: Path, key: str) -> str:
    """An entry of the file's last section, in which protobuf writes the key, the value's length and it."""
    content = path.read_bytes()
    head = b"\x0a" + bytes([len(key)]) + key.encode() + b"\x12"
    at, length = content.rindex(head) + len(head), 0
    for count, byte in enumerate(content[at : at + 5]):
        length |= (byte & 0x7F) << 7 * count
        if byte < 0x80:
            break
    return content[at + count + 1 : at + count + 1 + length].decode()


def _with_opencv(path: Path) -> Network:
    """For Intel Macs from Python 3.14 on."""
    import cv2

    net, lock = cv2.dnn.readNetFromONNX(str(path)), threading.Lock()

    def run(given: NDArray[Any]) -> Sequence[NDArray[Any]]:
        with lock:
            net.setInput(given)
            return [output.copy() for output in net.forward(net.getUnconnectedOutLayersNames())]

    return run
