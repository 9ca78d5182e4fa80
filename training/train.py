"""Train a velocity network on the CPU and write it as ONNX.

Needs ``pip install torch==2.13.0 onnx``. These two make the shipped networks::

    python training/train.py paper analysis/_velocities/paper.onnx
    python training/train.py pair analysis/_velocities/pair.onnx --nerves 48000 --hidden 48
"""

import argparse
import io
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import onnx
import torch
from networks import CELLS, Layout, PairNetwork, PaperNetwork
from torch import Tensor, nn
from varied_nerves import simulate_examples

from nervetrace.analysis._velocities.recipe import simulate_data_set

_BATCH = 128
_HELD_OUT = 2400


@dataclass(frozen=True)
class Task:
    network: nn.Module
    data: tuple[Tensor, ...]  # the input, then whatever the loss needs
    loss: Callable[..., Tensor]
    outputs: tuple[str, ...]
    unit: str


def paper_task(layout: Layout, nerves: int, rng: np.random.Generator) -> Task:
    parts = [simulate_data_set(_HELD_OUT, rng=rng) for _ in range(-(-nerves // _HELD_OUT))]
    mv = torch.cat([torch.tensor(part.elbow_mv).float() for part in parts])[:nerves]
    axons = torch.cat([torch.tensor(part.axons).float() for part in parts])[:nerves]
    network = PaperNetwork(layout, mv[_HELD_OUT:], axons[_HELD_OUT:])
    return Task(network, (mv, axons), nn.functional.mse_loss, ("axons", "strangeness"), "axons squared")


def pair_task(layout: Layout, nerves: int, rng: np.random.Generator) -> Task:
    def earth_movers(shares: Tensor, true_shares: Tensor, widths_m_s: Tensor) -> Tensor:
        return ((shares - true_shares).cumsum(1).abs() * widths_m_s).sum(1).mean()

    data = tuple(map(torch.from_numpy, simulate_examples(nerves, rng)))
    return Task(PairNetwork(layout, data[0].shape[-1]), data, earth_movers, ("shares",), "m/s")


def fit(task: Task, steps: int) -> None:
    def loss_on(rows: Tensor) -> Tensor:
        given, *truth = (values[rows] for values in task.data)
        return task.loss(task.network(given)[0], *truth)

    optimiser = torch.optim.AdamW(task.network.parameters(), weight_decay=0.02, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 6e-3, total_steps=steps, pct_start=0.1)
    for step in range(1, steps + 1):
        optimiser.zero_grad()
        loss_on(torch.randint(_HELD_OUT, len(task.data[0]), (_BATCH,))).backward()
        nn.utils.clip_grad_norm_(task.network.parameters(), 1.0)
        optimiser.step()
        schedule.step()
        if step % max(1, steps // 10) == 0:
            with torch.no_grad():
                loss = loss_on(torch.arange(_HELD_OUT))
            print(
                f"step {step}: held-out loss {loss:.3f} {task.unit}, {time.process_time():.0f} s", flush=True
            )


def export(task: Task, path: Path) -> None:
    """Write the network, and check that the file is well formed."""
    content = io.BytesIO()
    with warnings.catch_warnings(action="ignore"):  # this exporter is deprecated, but needs no more packages
        torch.onnx.export(
            task.network.eval(),
            (task.data[0][:1],),
            content,
            dynamo=False,
            opset_version=17,
            input_names=["input"],
            output_names=list(task.outputs),
            dynamic_axes={name: {0: "batch"} for name in ("input", *task.outputs)},
        )
    onnx.checker.check_model(content.getvalue())
    path.write_bytes(content.getvalue())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("task", choices=["paper", "pair"])
    parser.add_argument("output", type=Path)
    parser.add_argument("--cell", choices=CELLS, default="lstm")
    parser.add_argument("--layers", type=int, choices=[1, 2, 3], default=2)
    parser.add_argument("--bidirectional", action=argparse.BooleanOptionalAction, default=True)
    parser.add_argument("--hidden", type=int, default=64)
    parser.add_argument("--nerves", type=int, default=120_000, help=f"of which {_HELD_OUT} are held out")
    parser.add_argument("--steps", type=int, default=5000, help=f"of {_BATCH} nerves each")
    parser.add_argument("--seed", type=int, default=2021)
    options = parser.parse_args()
    if options.nerves < 2 * _HELD_OUT:
        parser.error(f"--nerves must be at least {2 * _HELD_OUT}")

    torch.set_num_threads(1)  # sums in another order would give other weights
    torch.set_flush_denormal(True)
    torch.manual_seed(options.seed)
    layout = Layout(options.cell, options.layers, options.bidirectional, options.hidden)
    make = paper_task if options.task == "paper" else pair_task
    task = make(layout, options.nerves, np.random.default_rng(options.seed))
    fit(task, options.steps)
    export(task, options.output)


if __name__ == "__main__":
    main()
