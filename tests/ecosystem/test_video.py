"""Gymnasium's `RecordVideo`, with the video read back."""

import gymnasium as gym
import numpy as np
import pytest
from ecosystem.catalogue import HORIZON, episode, every_id

ffmpeg = pytest.importorskip("imageio_ffmpeg", reason="needs the [clients] extra")


@every_id
def test_record_video(env_id, options, tmp_path):
    env = gym.make(env_id, render_mode="rgb_array", **options)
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
