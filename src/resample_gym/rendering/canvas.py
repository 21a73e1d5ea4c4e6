"""Colours, lettering and a picture to draw on."""

import colorsys
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont

from resample_gym.rendering.scene import Ink

Color = tuple[int, int, int]

PAPER, TEXT, FAINT, WASH = (255, 255, 255), (33, 37, 45), (104, 112, 125), (243, 244, 247)
COLORS: dict[int, Color] = {
    Ink.BLANK: WASH,
    Ink.PLAIN: (205, 210, 219),
    Ink.OWNED: (92, 101, 118),
    Ink.HOPE: (247, 185, 172),
    Ink.HIT: (222, 68, 48),
    Ink.TARGET: (240, 170, 20),
    Ink.TOUCH: TEXT,
    Ink.REDRAW: (30, 125, 225),
}
PALETTE = np.array([COLORS[ink] for ink in Ink], np.uint8)
_GOLDEN = 0.618034  # neighbouring numbers get hues that are far apart


class Box(NamedTuple):
    left: int
    top: int
    width: int
    height: int

    @property
    def right(self) -> int:
        return self.left + self.width

    @property
    def bottom(self) -> int:
        return self.top + self.height


def color(ink: int) -> Color:
    if ink < len(Ink):
        return COLORS[ink]
    red, green, blue = colorsys.hsv_to_rgb(ink * _GOLDEN % 1, 0.75, 0.95 - 0.17 * (ink % 3))
    return int(255 * red), int(255 * green), int(255 * blue)


@cache
def _font(size: int) -> Any:
    return ImageFont.load_default(size)


@lru_cache(maxsize=1024)
def lettering(text: str, size: int) -> Image.Image:
    """Text as a mask. Setting it is the slowest part of a frame, and most of it repeats."""
    mask = Image.new("L", (int(_font(size).getlength(text)) + 1, size * 3 // 2))
    ImageDraw.Draw(mask).text((0, 0), text, 255, _font(size))
    return mask


class Canvas:
    def __init__(self, width: int, height: int) -> None:
        self.image = Image.new("RGB", (width, height), PAPER)
        self.pen = ImageDraw.Draw(self.image)

    def write(
        self, x: float, y: int, text: str, size: int = 12, fill: Color = FAINT, align: float = 0.0
    ) -> int:
        """With `align` 0 the text starts at x, and with 1 it ends there. Returns its end."""
        mask = lettering(text, size)
        left = round(x - align * mask.width)
        self.image.paste(fill, (left, y), mask)
        return left + mask.width

    def fill(self, left: float, top: float, right: float, bottom: float, fill: Color) -> None:
        self.image.paste(fill, (round(left), round(top), round(right), round(bottom)))

    def stretch(self, box: Box, inks: NDArray[Any]) -> None:
        tiles = Image.fromarray(inks.astype(np.uint8))
        tiles.putpalette(PALETTE.tobytes())
        self.image.paste(tiles.resize(box[2:], Image.Resampling.NEAREST), box[:2])

    def key(self, x: int, y: int, key: dict[Ink, str]) -> None:
        for ink, name in key.items():
            self.fill(x, y + 3, x + 9, y + 12, COLORS[ink])
            x = self.write(x + 13, y, name) + 10
