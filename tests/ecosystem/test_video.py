"""Gymnasium's `RecordVideo`, with the video read back."""

import gymnasium as gym
import numpy as np
import pytest
from ecosystem.catalogue import HORIZON, episode

ffmpeg = pytest.importorskip("imageio_ffmpeg", reason="needs the [clients] extra")


def test_record_video(tmp_path):
    """Every id's frames have the same size, so one stands for all."""
    env = gym.make("ResampleGym/JobMachine-v0", render_mode="rgb_array", horizon=HORIZON)
    recorder = gym.wrappers.RecordVideo(env, str(tmp_path / "videos"), lambda number: True)
    episode(recorder, seed=0)
    last_frame = env.render()
    recorder.close()
    (video,) = (tmp_path / "videos").glob("*.mp4")
    _, *raw_frames = ffmpeg.read_frames(video)
    frames = [np.frombuffer(raw, np.uint8).reshape(last_frame.shape) for raw in raw_frames]
    assert len(frames) == HORIZON + 1
    errors = [np.abs(frame.astype(np.int16) - last_frame).mean() for frame in frames]
    assert np.argmin(errors) == HORIZON
