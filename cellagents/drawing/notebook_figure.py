"""A figure that a notebook shows as a picture, even if pyplot has never been used there."""

import io

from matplotlib.figure import Figure

SCREEN_PIXELS_PER_INCH = 96
SHARPNESS = 2  # The picture has this many dots for each pixel, to look crisp on a fine screen.


class NotebookFigure(Figure):
    """Matplotlib's `Figure`, which can also draw itself for Jupyter.

    Jupyter learns how to show a plain figure only when pyplot makes its first one. Ours are made
    without pyplot, so that they need no screen and are freed after use.
    """

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=SHARPNESS * SCREEN_PIXELS_PER_INCH)
        return picture.getvalue(), {"width": round(self.get_figwidth() * SCREEN_PIXELS_PER_INCH)}
