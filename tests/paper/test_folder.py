"""`reproduce --out` replaces its own pictures and no others."""

import json

import pytest
from matplotlib.figure import Figure
from PIL import Image, PngImagePlugin

CLAIM = "three-leaves"


@pytest.fixture
def reproduce(cli, tmp_path):
    return lambda *words: cli("reproduce", *words, "--quick", "--workers=0", "--out", tmp_path)


def retouch(path):
    with Image.open(path) as picture:
        edited, notes = picture.copy(), PngImagePlugin.PngInfo()
        for key, text in picture.text.items():
            notes.add_text(key, text)
    edited.putpixel((0, 0), (1, 2, 3, 255))
    edited.save(path, pnginfo=notes)


def test_only_its_own_pictures_are_replaced(reproduce, tmp_path):
    picture = tmp_path / f"{CLAIM}.png"
    assert reproduce(CLAIM)[0] == 0
    (tmp_path / "claims.json").unlink()  # as after a kill
    assert reproduce(CLAIM)[0] == 0
    for replace in (retouch, Figure().savefig, lambda path: path.write_text("mine")):
        replace(picture)
        before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
        status, _, error = reproduce(CLAIM)
        assert (status, f"{CLAIM}.png does not come from reproduce" in error) == (2, True)
        assert {path: path.read_bytes() for path in tmp_path.rglob("*.*")} == before


def test_the_pictures_of_an_earlier_release_are_those_that_it_listed(reproduce, tmp_path):
    for name in (CLAIM, "mixing"):
        Figure().savefig(tmp_path / f"{name}.png")
    earlier = {"version": 1, "quick": True, "seed": 0, "claims": [{"name": CLAIM}]}
    (tmp_path / "claims.json").write_text(json.dumps(earlier))
    assert reproduce("mixing")[0] == 2
    assert reproduce(CLAIM)[0] == 0
    assert reproduce(CLAIM, "--seed=1")[0] == 0  # as released, it needs no --overwrite
    assert json.loads((tmp_path / "claims.json").read_text())["seed"] == 1
