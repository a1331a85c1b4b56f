"""Copies of measured profiles: the fitted solution, plus noise like that of the measurements.

Residuals at neighbouring points and times are often alike, and independent noise would then give
intervals that are too narrow. So the residuals are written as a sum of cosine waves, or *modes*, by
the discrete cosine transform (DCT). A mode's *power* is the square of its coefficient, and the
*spectrum* has a row for each mode in time and a column for each mode in space.

To draw noise, each mode gets a normal number times its *amplitude*, the root of its power, and the
transform is inverted. That noise has the residuals' spectrum, and so their correlations too.
"""

import numpy as np
from scipy import fft, ndimage

from ..snapshots import Profiles, Sample

# The power in a single mode is very noisy, so it is smoothed over so many modes in time and space.
SMOOTHING = (0.5, 2.0)
SOLVER_ACCURACY = 1e-4  # as a share of the highest density; a smaller residual means nothing
LEAST_SHARE_LEFT = 0.05  # so that the power of no mode is raised more than twentyfold
# An unknown changes the profiles smoothly, so its error comes from only about so many modes. The
# intervals use Student's t for no more samples than that, however many points were measured.
MOST_SAMPLES = 15


class ProfileNoise:
    """Draws copies of one lane's profiles, around the prediction `fitted`.

    Args:
        profiles: The measured profiles. Each of their series has a noise of its own.
        fitted: The prediction for their later frames.
        directions: An orthonormal basis of that prediction's Jacobian.

    Attributes:
        samples: About how many independent numbers the size of the noise was judged from.
    """

    def __init__(self, profiles: Profiles, fitted: np.ndarray, directions: np.ndarray) -> None:
        lengths = [len(x) for x in profiles.points[1:]]
        series = np.arange(profiles.series)
        self._series_of_number = np.concatenate([series.repeat(length) for length in lengths])
        self._ends_of_frames = profiles.series * np.cumsum(lengths)[:-1]
        residual = np.concatenate(profiles.measured.later) - fitted
        self._noises = []
        for index, first in enumerate(np.reshape(profiles.measured.first, (len(series), -1))):
            own = self._series_of_number == index
            self._noises.append(
                _SeriesNoise(first, lengths, fitted[own], residual[own], directions[own])
            )
        self.samples = sum(noise.samples for noise in self._noises)

    def draw_copy(self, rng: np.random.Generator) -> Sample:
        firsts = []
        later = np.empty(len(self._series_of_number))
        for index, noise in enumerate(self._noises):
            first, later[self._series_of_number == index] = noise.draw(rng)
            firsts.append(first)
        return Sample(np.concatenate(firsts), np.split(later, self._ends_of_frames))


class _SeriesNoise:
    """The noise of one series. `lengths` are the numbers of points in its later frames."""

    def __init__(
        self,
        first: np.ndarray,
        lengths: list[int],
        fitted: np.ndarray,
        residual: np.ndarray,
        directions: np.ndarray,
    ) -> None:
        self._first = first
        self._lengths = lengths
        self._fitted = fitted
        floor = SOLVER_ACCURACY * max(fitted.max(), first.max(), np.abs(residual).max(), 1e-100)

        # Noise is larger where the density is. With that divided out, it is alike everywhere. The
        # offset keeps some noise where the fitted density is zero.
        offset_density = fitted + 0.1 * fitted.mean() + floor
        self._sizes = _relative_noise(offset_density, np.hypot(residual, floor))
        least_power = (floor / self._sizes.max()) ** 2
        power = self._cosine_transform(residual / self._sizes) ** 2 + least_power

        # Residuals understate the noise, since the fit has absorbed some of it. Put that back.
        # Other series take their share of the fit, which leaves less to this one.
        own_share = np.sum(directions**2) / max(directions.shape[1], 1)
        own_directions = np.linalg.qr(directions / self._sizes[:, None])[0].T
        share_left = self._share_left_by_fit(np.sqrt(own_share) * own_directions, power.shape)
        power = _smoothed(power) / _smoothed(share_left)
        self._amplitude = np.sqrt(power)
        self.samples = min(len(fitted) - len(own_directions), MOST_SAMPLES)

        # The first frame has no residuals. Its noise gets the same spectrum in space.
        in_space = _resampled(power.mean(axis=0), len(self._first))
        self._first_amplitude = np.sqrt(in_space / in_space.mean())
        self._first_sizes = _first_frame_noise(self._first, self._first_amplitude, residual)

    def draw(self, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Return a copy of the first frame, and one of all later frames."""
        first_noise = _draw_noise(self._first_amplitude, rng)
        later_noise = _draw_noise(self._amplitude, rng)
        at_points = [
            _resampled(row, length) for row, length in zip(later_noise, self._lengths, strict=True)
        ]
        later = self._fitted + self._sizes * np.concatenate(at_points)
        # The PDE cannot start from a negative density.
        first = np.abs(self._first + self._first_sizes * first_noise)
        return first, later

    def _share_left_by_fit(self, directions: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
        """Return the share of each mode's power that is still in the residuals after a fit.

        In ordinary regression a residual has only 1 - h of the noise's variance, where h is the
        point's leverage. The same holds for a mode. Its h is the sum of its squared coefficients in
        the `directions`, which are orthogonal and span the columns of the Jacobian.
        """
        leverage = np.zeros(shape)
        for direction in directions:
            leverage += self._cosine_transform(direction) ** 2
        return np.maximum(1 - leverage, LEAST_SHARE_LEFT)

    def _cosine_transform(self, values: np.ndarray) -> np.ndarray:
        """Return the DCT of values that are given at every point of the later frames."""
        frames = np.split(values, np.cumsum(self._lengths)[:-1])
        longest = max(len(frame) for frame in frames)
        return fft.dctn([_resampled(frame, longest) for frame in frames], norm="ortho")


def _relative_noise(densities: np.ndarray, residual_sizes: np.ndarray) -> np.ndarray:
    """Return the noise at each point, relative to that at the mean density.

    It is taken to go as the density to an exponent between 0 and 1; counting cells would give ½.
    The exponent is the slope of a log-log regression. The 0.01 shrinks it towards 0 if the density
    hardly varies.
    """
    log_density = np.log(densities / densities.mean())
    slope = np.cov(log_density, np.log(residual_sizes))[0, 1] / (log_density.var() + 0.01)
    return np.exp(np.clip(slope, 0, 1) * log_density)


def _first_frame_noise(
    first: np.ndarray, amplitude: np.ndarray, residual: np.ndarray
) -> np.ndarray:
    """Return the standard deviation of the noise at each point of the first frame.

    Residuals would overstate it, since they also hold the model's faults, which grow with time. So
    it is judged from the frame's own second differences, and the residuals only set a limit.
    """
    count = len(first)
    if count > 2:
        squared_differences = np.pad(np.diff(first, 2) ** 2, 1, "edge")
    else:
        # Two points have no second difference, so only the limit from the residuals applies.
        squared_differences = np.full(2, np.inf)
    roughness = ndimage.gaussian_filter1d(squared_differences, max(2, count / 16))
    # A second difference multiplies the power of mode k of n by (2 sin(π k / 2n))⁴.
    gain = (2 * np.sin(np.pi / 2 * np.arange(count) / count)) ** 4
    roughness_of_unit_noise = np.mean(gain * amplitude**2)
    variance = np.minimum(roughness / roughness_of_unit_noise, 2 * np.mean(residual**2))
    # Where a profile is exactly zero, there were no cells to miscount.
    return np.where(first > 0, np.sqrt(variance), 0.0)


def _draw_noise(amplitude: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return fft.idctn(amplitude * rng.standard_normal(amplitude.shape), norm="ortho")


def _smoothed(spectrum: np.ndarray) -> np.ndarray:
    return ndimage.gaussian_filter(spectrum, SMOOTHING, mode="reflect")


def _resampled(values: np.ndarray, count: int) -> np.ndarray:
    """Stretch values to another length by taking the nearest, for frames of unequal size."""
    return values[np.linspace(0, len(values) - 1, count).round().astype(int)]
