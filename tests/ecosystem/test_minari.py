"""A Minari dataset, recorded and read back."""

import gymnasium as gym
import numpy as np
import pytest
from ecosystem.catalogue import INFO_TYPES, assert_same, each_kind, episode

minari = pytest.importorskip("minari", reason="needs the [clients] extra")


@pytest.mark.filterwarnings("ignore:.*(is set to None|is not specified):UserWarning")
@each_kind
def test_a_dataset_holds_the_episodes_and_rebuilds_the_env(env_id, options, tmp_path, monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    collector = minari.DataCollector(gym.make(env_id, **options), record_infos=True)
    played = [episode(collector, seed) for seed in (0, 1)]
    collector.create_dataset("resample/random-v0")
    collector.close()

    dataset = minari.load_dataset("resample/random-v0")
    for stored, steps in zip(dataset.iterate_episodes(), played, strict=True):
        assert np.array_equal(stored.observations, [step[0] for step in steps])
        assert np.array_equal(stored.rewards, [step[1] for step in steps[1:]])
        assert np.array_equal(stored.terminations, [step[2] for step in steps[1:]])
        for key in INFO_TYPES:
            assert np.array_equal(stored.infos[key], [step[-1][key] for step in steps])
    assert_same(episode(dataset.recover_environment(), seed=1), played[1])
