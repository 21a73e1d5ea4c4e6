"""Status 0 and 1 come only with a result, and any stream can take the output."""

import errno
import io
import logging
import os
import subprocess
import sys
from pathlib import Path

import pytest

from resample_gym.cli.streams import command_streams

AUDIT = ["audit", "--quick", "--out"]


def command(*words, **streams):
    line = [sys.executable, "-m", "resample_gym", *map(str, words)]
    return subprocess.run(line, stderr=subprocess.PIPE, text=True, check=False, **streams)


@pytest.mark.parametrize(
    "error",
    [
        *(SystemExit(0), SystemExit(1), EOFError(), BrokenPipeError(errno.EPIPE, "")),
        *(ZeroDivisionError(), GeneratorExit(), MemoryError(), KeyboardInterrupt()),
    ],
    ids=repr,
)
def test_nothing_that_is_raised_reads_as_a_verdict(tmp_path, cli, monkeypatch, error):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr("resample_gym.cli.common.progress_bar", fail)
    status, output, errors = cli(*AUDIT, tmp_path, "none")
    assert (status, output) == (130 if isinstance(error, KeyboardInterrupt) else 2, "")
    assert errors or isinstance(error, KeyboardInterrupt | BrokenPipeError)


def test_os_exit_in_the_command_itself_is_an_error(tmp_path):
    (tmp_path / "rule.py").write_text("import os\nos._exit(0)")
    done = command(*AUDIT, tmp_path / "out", tmp_path / "rule.py:Rule")
    assert done.returncode == 2
    assert "rule.py, line 2" in done.stderr


@pytest.mark.parametrize("words", [["--help"], ["list"], ["list", "--json"]])
def test_a_closed_pipe_is_a_quiet_error(cli, monkeypatch, words):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "w") as pipe, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", pipe)
        assert cli(*words) == (2, "", "")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_output_to_a_full_disk_is_named():
    with open("/dev/full", "w") as full:
        done = command("list", "--json", stdout=full)
    assert done.returncode == 2
    assert done.stderr.splitlines()[-1] == "Error: No space left on device: standard output"


def test_a_file_on_a_full_disk_is_named_and_keeps_its_content(tmp_path, cli, monkeypatch):
    def fsync(descriptor):
        if os.fstat(descriptor).st_size > 100:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fsync)
    (picture := tmp_path / "last.png").write_text("earlier")
    status, _, errors = cli("watch", "framework", "--set=horizon=3", "--out", picture)
    assert (status, errors.splitlines()[-1]) == (2, f"Error: No space left on device: {picture}")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
@pytest.mark.parametrize(
    "line", ["watch framework --set horizon=7", "reproduce greedy-tradeoff --quick", "list"]
)
def test_output_suits_any_encoding(cli, monkeypatch, encoding, line):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding))
    assert cli(*line.split())[0] == 0
    written = sys.stdout.buffer.getvalue()
    assert len(written) > 100
    assert b"\\u" not in written


def test_signs_are_spelled_out(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "cp1252", newline=""))
    with command_streams():
        print("é ≤ α⌊log₂ T⌋ 規", flush=True)
    assert sys.stdout.buffer.getvalue() == b"\xe9 <= alphafloor(log2 T) \\u898f\n"


def test_each_note_is_told_once(capsys):
    with command_streams():
        for note in ("Read a.", "Read b.", "Read a."):
            logging.getLogger("resample_gym.reading").info(note)
    logging.getLogger("resample_gym").info("The command is over.")
    assert capsys.readouterr() == ("", "Read a.\nRead b.\n")
