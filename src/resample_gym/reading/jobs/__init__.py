"""Job-machine instances, from spreadsheets, JSON and mappings."""

from collections.abc import Hashable

from resample_gym.files import check_version
from resample_gym.options import parse_value

VERSION = 1
Routine = tuple[list[Hashable], float]  # its machines and its weight
Jobs = dict[Hashable, list[Routine]]


def check_instance_version(written: object) -> None:
    """People and spreadsheets write it as 1, 1.0 or "1"."""
    check_version(parse_value(str(written)), VERSION, "The instance")
