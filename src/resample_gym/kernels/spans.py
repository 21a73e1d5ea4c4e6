"""Whole-span loops."""

from typing import Any

from resample_gym.kernels.compiling import kernel
from resample_gym.kernels.structs import Span


@kernel
def fill(span: Span[Any], value: Any) -> None:
    for index in range(len(span)):
        span[index] = value


@kernel
def copy_into(target: Span[Any], source: Span[Any]) -> None:
    for index in range(len(source)):
        target[index] = source[index]
