"""MS-SSIM (Wang, Simoncelli and Bovik, "Multi-scale structural similarity for image quality assessment", 2003).

    MS-SSIM = mean(l_5 cs_5)^w_5 * product over j < 5 of mean(cs_j)^w_j
    l = (2 mu_x mu_y + C1) / (mu_x^2 + mu_y^2 + C1),    cs = (2 cov + C2) / (var_x + var_y + C2)

Where implementations differ, this follows pytorch-msssim, which CompressAI calls: windows lie wholly inside the
picture, a negative mean counts as 0, and the channels' results are averaged.
"""

import math

import numpy as np

from saabeval.metrics.pairs import Channels

WEIGHTS = (0.0448, 0.2856, 0.3001, 0.2363, 0.1333)  # of the scales, from the finest
RADIUS, SIGMA = 5, 1.5  # of the Gaussian window
K1, K2 = 0.01, 0.03  # C = (K white)^2
MIN_SIDE = (2 * RADIUS << (len(WEIGHTS) - 1)) + 1  # 161: a whole window then fits in the coarsest scale


def ms_ssim(channels: Channels) -> float:
    source, decoded, white = channels
    return float(np.mean([_of_plane(x / white, y / white) for x, y in zip(source, decoded, strict=True)]))


def decibels(value: float) -> float | None:
    """The scale on which MS-SSIM is plotted and integrated. An exact picture has no place on it."""
    return -10 * math.log10(1 - value) if value < 1 else None


def _of_plane(x: np.ndarray, y: np.ndarray) -> float:
    if np.array_equal(x, y):
        return 1.0
    product = 1.0
    for scale, weight in enumerate(WEIGHTS, 1):
        mean_x, mean_y = _local_mean(x), _local_mean(y)
        cross, squares = 2 * mean_x * mean_y, mean_x**2 + mean_y**2
        similarity = (2 * _local_mean(x * y) - cross + K2**2) / (_local_mean(x * x + y * y) - squares + K2**2)
        if scale == len(WEIGHTS):
            similarity *= (cross + K1**2) / (squares + K1**2)
        product *= max(float(similarity.mean()), 0) ** weight
        x, y = _halved(x), _halved(y)
    return product


def _local_mean(plane: np.ndarray) -> np.ndarray:
    from scipy.ndimage import gaussian_filter  # of the extra, which --help does without

    return gaussian_filter(plane, SIGMA, radius=RADIUS)[RADIUS:-RADIUS, RADIUS:-RADIUS]


def _halved(plane: np.ndarray) -> np.ndarray:
    """Means of 2x2. An odd side first gains a line of zeros at its start, as in PyTorch's padded pooling."""
    even = np.pad(plane, [(side % 2, 0) for side in plane.shape])
    return (even[::2, ::2] + even[::2, 1::2] + even[1::2, ::2] + even[1::2, 1::2]) / 4
