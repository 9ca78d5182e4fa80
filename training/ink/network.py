"""The network that tells the kinds of ink apart, and how it is written as ONNX in eight bits."""

import warnings
from collections.abc import Iterable
from itertools import pairwise
from pathlib import Path

import numpy as np
import onnx
import torch
from canvas import Bytes
from onnx import helper
from onnxruntime import quantization
from torch import Tensor, nn

from nervetrace.digitize._ink import KINDS, LOGITS, ROOTS


def _layer(given: int, made: int, stride: int = 1, dilation: int = 1) -> nn.Module:
    convolution = nn.Conv2d(given, made, 3, stride, dilation, dilation, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(made), nn.ReLU(inplace=True))


class Network(nn.Module):
    """A U-Net that works at half size and below, where a CPU can afford it, and sees 500 pixels around."""

    def __init__(self, widths: tuple[int, ...] = (16, 32, 48, 64, 80)) -> None:
        super().__init__()
        self.down = nn.ModuleList(
            _layer(given, made, 2)
            if given == 4
            else nn.Sequential(_layer(given, made, 2), _layer(made, made))
            for given, made in zip((4, *widths), widths, strict=False)
        )
        self.far = nn.Sequential(_layer(widths[-1], widths[-1], dilation=2), _layer(widths[-1], widths[-1]))
        self.narrow = nn.ModuleList(nn.Conv2d(b, a, 1) for a, b in pairwise(widths))
        self.up = nn.ModuleList(_layer(width, width) for width in widths[:-1])
        self.out = nn.Conv2d(widths[0] * 2, 4 * len(KINDS), 1)
        self.wide = nn.Sequential(nn.Conv2d(widths[0], widths[0] * 2, 1), nn.ReLU(inplace=True))
        nn.init.constant_(self.out.bias, -4)

    def forward(self, given: Tensor) -> Tensor:
        """From `ROOTS` to logits at half size: each kind has four, one for each pixel of a block."""
        levels, features = [], given
        for layer in self.down:
            levels.append(features := layer(features))
        features = features + self.far(features)
        for depth in reversed(range(len(self.up))):
            features = self.up[depth](self.joined(levels, features, depth))
        return self.out(self.wide(features))

    def joined(self, levels: list[Tensor], coarse: Tensor, depth: int) -> Tensor:
        """A level, plus the coarser one enlarged."""
        return levels[depth] + nn.functional.interpolate(self.narrow[depth](coarse), scale_factor=2.0)


class _Shipped(Network):
    """The same sums without enlarging, which onnxruntime does slowly in eight bits."""

    def __init__(self, network: Network) -> None:
        super().__init__()
        self.load_state_dict(network.state_dict())
        for narrow in self.narrow:  # it gives two pixels side by side
            narrow.weight, narrow.bias = (
                nn.Parameter(torch.cat([it] * 2)) for it in (narrow.weight, narrow.bias)
            )

    def joined(self, levels: list[Tensor], coarse: Tensor, depth: int) -> Tensor:
        # A level is unpacked to floats when it is asked for its size, so only the smallest is asked.
        rows, columns = (size * 2 ** (len(levels) - depth - 2) for size in levels[-1].shape[2:])
        narrow = self.narrow[depth]
        pairs, shared = (it.permute(0, 2, 3, 1) for it in (levels[depth], narrow(coarse)))
        total = pairs.reshape(rows, 2, -1) + shared.reshape(rows, 1, -1)
        return total.reshape(1, 2 * rows, 2 * columns, narrow.out_channels).permute(0, 3, 1, 2)


class _Pictures(quantization.CalibrationDataReader):
    def __init__(self, pictures: Iterable[Bytes]) -> None:
        self.feeds = ({"roots": np.float32(ROOTS)[it.transpose(2, 0, 1)[None]]} for it in pictures)

    def get_next(self) -> dict[str, np.ndarray] | None:
        return next(self.feeds, None)


def export(network: Network, path: Path, pictures: Iterable[Bytes]) -> None:
    """It takes and gives bytes, with the channels last. The contrasts of `pictures` set each range."""
    with warnings.catch_warnings(action="ignore"):
        torch.onnx.export(
            _Shipped(network).eval(),
            (torch.zeros(1, 4, 64, 64),),
            path,
            input_names=["roots"],
            output_names=["logits"],
            dynamic_axes={"roots": {2: "rows", 3: "columns"}},
            dynamo=False,
        )
    ranges = {
        name: [{"rmin": np.float32(values[0]), "rmax": np.float32(values[-1])}]
        for name, values in (("roots", ROOTS), ("logits", LOGITS))
    }
    quantization.quantize_static(
        path,
        path,
        _Pictures(pictures),
        per_channel=True,
        reduce_range=True,  # weights of seven bits, or the sums overflow on processors that have no VNNI
        activation_type=quantization.QuantType.QUInt8,
        extra_options={"TensorQuantOverrides": ranges},
    )
    onnx.save(_in_bytes(onnx.load(path)), path)


def _in_bytes(model: onnx.ModelProto) -> onnx.ModelProto:
    """Drop the steps that lead from floats and back to them."""
    graph = model.graph
    first = next(node for node in graph.node if node.op_type == "QuantizeLinear" and "roots" in node.input)
    last = next(node for node in graph.node if "logits" in node.output)
    first.CopyFrom(helper.make_node("Transpose", ["roots"], first.output, perm=[0, 3, 1, 2]))
    last.CopyFrom(helper.make_node("Transpose", last.input[:1], ["logits"], perm=[0, 2, 3, 1]))
    shapes = [1, "rows", "columns", 4], [1, "half_rows", "half_columns", 4 * len(KINDS)]
    for end, shape in zip((graph.input[0], graph.output[0]), shapes, strict=True):
        end.CopyFrom(helper.make_tensor_value_info(end.name, onnx.TensorProto.UINT8, shape))
    del graph.value_info[:]
    return model
