"""The small measures of a mask, against SciPy's and against drawn lines."""

import cv2
import numpy as np
import pytest
from scipy import ndimage

from nervetrace.digitize._patches import Patches
from nervetrace.digitize._tilt import tilt_deg


@pytest.mark.parametrize("seed", range(12))
def test_patches_measure_as_scipy_does(seed):
    rng = np.random.default_rng(seed)
    layer = rng.integers(1, 256, rng.integers(1, 60, 2), np.uint8)
    mask = rng.random(layer.shape) < (0, 0.05, 0.3, 1)[seed % 4]
    patches = Patches.of(mask)
    labels, count = ndimage.label(mask, np.ones((3, 3)))
    assert patches.count == count
    values = patches.on(layer)
    for number in range(count):
        window, own = patches.cut_out(number)
        true = labels == labels[window][own][0]
        assert window == ndimage.find_objects(true.astype(int))[0]
        assert np.array_equal(patches.mask(np.arange(count) == number), true)
        assert (patches.areas[number], patches.max(values)[number]) == (true.sum(), layer[true].max())
        assert patches.mean(values)[number] == pytest.approx(layer[true].mean())
        assert patches.middles(values)[number] == pytest.approx(ndimage.center_of_mass(layer * true))


@pytest.mark.parametrize("degrees", [-31, -7.5, -0.6, 0, 1.3, 12.4])
def test_the_tilt_of_a_grid_is_found_to_a_fifth_of_a_degree(degrees):
    grid = np.zeros((700, 700), np.uint8)
    grid[150:551:50, 150:551] = grid[150:551, 150:551:50] = 255
    tilted = cv2.warpAffine(grid, cv2.getRotationMatrix2D((350, 350), degrees, 1), (700, 700))
    assert tilt_deg(tilted > 100) == pytest.approx(-degrees, abs=0.2)
