"""Train the network that tells the kinds of ink apart, on drawn pages only, and write it as ONNX.

It is a U-Net that sees each pixel's distance from the paper around it, so shadow, fading and dark themes look
alike. The generator grew as the shipped one trained, so a new run gives a like network, not the same one.

Needs ``pip install torch==2.13.0 onnx``, a C++ compiler, and the Liberation, DejaVu, FreeFont and Open Sans
fonts. A run that is stopped goes on from its checkpoint when it is started again::

    python training/ink/train.py build/ink.pt digitize/ink.onnx
"""

import argparse
from pathlib import Path

import cv2
import numpy as np
import torch
from canvas import Bytes
from network import Network, export
from pages import draw_page
from torch import Tensor
from torch.nn import functional

from nervetrace.digitize._ink import KINDS, ROOTS, contrasts

_CROP = (160, 256)
_BATCH = 6
_POOL = 1500  # pages that crops are taken from
_STAGE = 250  # steps between checkpoints
_HELD_OUT = 80
_WEIGHTS = torch.tensor([2.5, 1.5, 1, 1.2, 1, 2, 1.7, 1])  # of each kind in the loss
_EASE = 900  # pixels: with fewer, batches that lack a rare kind teach the network never to name it

Example = tuple[Bytes, Bytes]


def example(rng: np.random.Generator) -> Example:
    picture, labels = draw_page(rng)
    if rng.random() < 0.08:  # upside down, or mirrored
        way = rng.choice([-1, -1, 1])
        picture, labels = cv2.flip(picture, way), cv2.flip(labels, way)
    blocks = labels.reshape(len(labels) // 2, 2, -1, 2, len(KINDS)).transpose(0, 2, 4, 1, 3)
    return cv2.merge(contrasts(picture)), blocks.reshape(*blocks.shape[:2], -1)


def crop(rng: np.random.Generator, pool: list[Example]) -> Example:
    """The more inked of two random crops, as bare paper teaches little."""
    given, labels = pool[rng.integers(len(pool))]
    height, width = _CROP[0] // 2, _CROP[1] // 2
    places = rng.integers(np.subtract(labels.shape[:2], (height, width)) + 1, size=(2, 2))
    top, left = max(
        places, key=lambda at: labels[at[0] : at[0] + height : 2, at[1] : at[1] + width : 2, ::4].sum()
    )
    return (
        given[2 * top : 2 * (top + height), 2 * left : 2 * (left + width)],
        labels[top : top + height, left : left + width],
    )


def tensors(examples: list[Example]) -> list[Tensor]:
    given, labels = map(np.stack, zip(*examples, strict=True))
    return [torch.from_numpy(it).permute(0, 3, 1, 2) for it in (np.float32(ROOTS)[given], labels)]


def overlaps(logits: Tensor, labels: Tensor) -> Tensor:
    """For each kind, the two sums whose ratio is its Dice score, and its cross-entropy."""
    wanted, found = labels.float() / 255, logits.sigmoid()
    entropy = functional.binary_cross_entropy_with_logits(logits, wanted, reduction="none")
    sums = [part.sum(dim=(0, 2, 3)) for part in (2 * found * wanted, found**2 + wanted**2, entropy)]
    return torch.stack(sums).reshape(3, len(KINDS), 4).sum(dim=2)


def loss(network: Network, given: Tensor, labels: Tensor) -> Tensor:
    shared, total, entropy = overlaps(network(given), labels)
    pixels = given.numel() / 4
    return (_WEIGHTS * (1 - (shared + _EASE) / (total + _EASE) + 12 * entropy / pixels)).mean()


def score(network: Network, examples: list[Example]) -> dict[str, float]:
    network.eval()
    with torch.no_grad():
        sums = sum(overlaps(network(given), labels) for given, labels in (tensors([one]) for one in examples))
    network.train()
    return {kind: round(float(dice), 3) for kind, dice in zip(KINDS, sums[0] / sums[1], strict=True)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("checkpoint", type=Path)
    parser.add_argument("onnx", type=Path)
    parser.add_argument("--steps", type=int, default=43_000)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    cv2.setNumThreads(1)
    torch.manual_seed(arguments.seed)

    network = Network().to(memory_format=torch.channels_last)
    optimiser = torch.optim.AdamW(network.parameters(), betas=(0.9, 0.98), weight_decay=0.02, fused=True)
    done = 0
    if arguments.checkpoint.exists():
        weights, moments, done = torch.load(arguments.checkpoint)
        network.load_state_dict(weights)
        optimiser.load_state_dict(moments)
    held_out = [example(np.random.default_rng([0, number])) for number in range(_HELD_OUT)]
    rng = np.random.default_rng([arguments.seed, done])
    pool, quick_loss = [example(rng) for _ in range(_POOL // 10)], torch.compile(loss)
    for step in range(done + 1, arguments.steps + 1):
        optimiser.param_groups[0]["lr"] = 4e-3 * min(step / 200, 1, 1.6 * (1 - step / arguments.steps)) + 1e-5
        if step % 2:
            pool = [*pool[1 - _POOL :], example(rng)]
        optimiser.zero_grad()
        quick_loss(network, *tensors([crop(rng, pool) for _ in range(_BATCH)])).backward()
        optimiser.step()
        if step % _STAGE == 0:
            torch.save((network.state_dict(), optimiser.state_dict(), step), arguments.checkpoint)
        if step % (8 * _STAGE) == 0 or step == arguments.steps:
            print(step, score(network, held_out), flush=True)
    export(network, arguments.onnx, [given for given, _ in pool[-_HELD_OUT:]])


if __name__ == "__main__":
    main()
