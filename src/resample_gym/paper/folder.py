"""The folder of `reproduce --out`, in which only its own files are ever replaced.

A run may draw a few claims, or be killed, so no list could say which pictures are its own. Each
picture says so itself, with a digest of its pixels that an edit breaks.
"""

import hashlib
import io
from contextlib import suppress
from importlib.metadata import version
from os.path import lexists
from pathlib import Path
from typing import Any

from PIL import Image
from PIL.PngImagePlugin import PngInfo

from resample_gym.errors import InputError
from resample_gym.files import read_json, write_atomically, write_json
from resample_gym.runner.experiment import read_manifest
from resample_gym.runner.folder import claim_folder

REPORT = "claims.json"
_SEAL = "resample-gym"


def make_way(out: Path, identity: dict[str, Any]) -> bool:
    """Refuse the user's files. Returns whether it holds another run, which is always replaced."""
    claims = identity["claims"]
    with claim_folder(out, [f"{name}.png" for name in claims]):
        report = read_json(out / REPORT) or {}
        if lexists(out / REPORT) and not {"version", "quick", "claims"} <= report.keys():
            raise _foreign(out / REPORT)
        held = read_manifest(out)
        _seal_earlier_pictures(out, report)
        for name in claims:
            _check_own(out / f"{name}.png")
        if report and held is None:  # up to 0.2.0 it had no manifest to vouch for it
            (out / REPORT).unlink()
    return held is not None and (held.identity, held.release) != (identity, version("resample-gym"))


def save(report: dict[str, Any], out: Path) -> None:
    from resample_gym.paper.figures import as_png

    for result in report["claims"]:
        _check_own(path := out / f"{result['name']}.png")
        _write_sealed(path, Image.open(io.BytesIO(as_png(result))))
    write_json(out / REPORT, report)


def _seal_earlier_pictures(out: Path, report: dict[str, Any]) -> None:
    """Up to 0.2.0 a picture had no seal, and the report, which lists it, named no release."""
    listed = report.get("claims") if "release" not in report else None
    for claim in listed if isinstance(listed, list) else []:
        with suppress(OSError, KeyError, TypeError, Image.DecompressionBombError):
            path = out / Path(f"{claim['name']}.png").name
            with Image.open(path) as picture:
                drawn = picture.copy()
            if not path.is_symlink() and str(drawn.info.get("Software")).startswith("Matplotlib"):
                _write_sealed(path, drawn)


def _write_sealed(path: Path, picture: Image.Image) -> None:
    notes, content = PngInfo(), io.BytesIO()
    notes.add_text(_SEAL, _digest(picture))
    picture.save(content, "PNG", pnginfo=notes, dpi=picture.info.get("dpi"))
    write_atomically(path, content.getvalue())


def _digest(picture: Image.Image) -> str:
    return hashlib.sha256(picture.tobytes()).hexdigest()


def _check_own(path: Path) -> None:
    with suppress(OSError, Image.DecompressionBombError), Image.open(path) as picture:
        if _SEAL in picture.info and picture.info[_SEAL] == _digest(picture):
            return
    if lexists(path):
        raise _foreign(path)


def _foreign(path: Path) -> InputError:
    return InputError(
        f"{path} does not come from reproduce, or was edited since. Move it, or choose another "
        "folder."
    )
