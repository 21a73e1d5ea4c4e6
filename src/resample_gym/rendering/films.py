"""Frames as the bytes of a GIF or a PNG."""

import io
from collections.abc import Iterable
from itertools import product

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from resample_gym.rendering.canvas import FAINT, PALETTE, PAPER
from resample_gym.rendering.scene import Ink

_LAST_FRAME_MS = 2000
_FLAT = Image.Dither.NONE


def _palette() -> Image.Image:
    """One for all frames, so that none flickers: the inks, their soft edges, and a few hues."""
    inks = np.vstack((PALETTE, FAINT))
    softened = np.linspace(inks[Ink.PLAIN + 1 :], PAPER, 6, endpoint=False)[1:].reshape(-1, 3)
    hues = list(product(range(35, 250, 52), repeat=3))
    colors = np.vstack((PAPER, inks, softened, hues)).astype(np.uint8)
    palette = Image.new("P", (1, 1))
    palette.putpalette(colors.tobytes())
    return palette


def as_png(frame: NDArray[np.uint8]) -> bytes:
    Image.fromarray(frame).save(file := io.BytesIO(), "PNG", optimize=True)
    return file.getvalue()


def as_gif(frames: Iterable[NDArray[np.uint8]], fps: float) -> bytes:
    """A loop that rests on its last frame."""
    palette = _palette()
    images = [Image.fromarray(frame).quantize(palette=palette, dither=_FLAT) for frame in frames]
    durations = [round(1000 / fps)] * (len(images) - 1) + [_LAST_FRAME_MS]
    options = {"duration": durations, "loop": 0, "optimize": False}
    images[0].save(file := io.BytesIO(), "GIF", save_all=True, append_images=images[1:], **options)
    return file.getvalue()
