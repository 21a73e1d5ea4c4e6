import csv
import gzip
import io
import json
import random
import subprocess
import sys
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from resample_gym.errors import InputError
from resample_gym.reading import FileWarning
from resample_gym.reading.jobs.instances import load_instance, paper_instance
from resample_gym.settings import make_setting

BAKERY = {
    "target": "Oven",
    "jobs": {
        "Brød": [{"machines": ["Mixer", "Oven"], "weight": 2.5}, ["Big grill"]],
        "Cake": [["Pan", "Mixer", "Pan"]],
    },
}
BAKERY_FILES = [
    json.dumps(BAKERY | {"version": 1, "remarks": "none"}, ensure_ascii=False),
    "job,machines,weight,target\nBrød,Mixer; Oven,2.5,Oven\nBrød,Big grill\nCake,Pan;Mixer,1,\n",
    'Job Name,Machines,Weight,Target\nBrød,"Mixer, Oven",250%,Oven\nBrød,Big grill,,Oven\n'
    "Cake,Pan|Mixer\n",
    "Our bakery;;\nTarget;Oven;\n;;\nJob;Machine 1;Machine 2;Weight\nBrød;Mixer;Oven;2,5\n"
    "Cake;Pan;Mixer;\nBrød;Big grill;;\n",
    "target: Oven\njob\troutine\tmachine\tweight\nBrød\tA\tMixer\t2.5\nBrød\tB\tBig grill\n"
    "Brød\tA\tOven\nCake\tA\tPan\nCake\tA\tMixer\n",
]


def unpacked(instance):
    """The target and each job's (machines, weight) pairs, by name."""
    machines = [
        {instance.machine_names[at] for at in instance.routine_machines[start:end]}
        for start, end in pairwise(instance.routine_start)
    ]
    routines = list(zip(machines, instance.weights, strict=True))
    spans = zip(instance.job_names, pairwise(instance.job_start), strict=True)
    return instance.machine_names[instance.target], {job: routines[a:b] for job, (a, b) in spans}


def test_a_mapping_becomes_flat_arrays():
    instance = load_instance(BAKERY)
    assert instance.job_names == ("Brød", "Cake")
    assert instance.machine_names == ("Mixer", "Oven", "Big grill", "Pan")
    assert instance.target == 1
    assert instance.job_start.tolist() == [0, 2, 3]
    assert instance.routine_start.tolist() == [0, 2, 3, 5]
    assert instance.routine_machines.tolist() == [0, 1, 2, 0, 3]
    assert instance.weights.tolist() == [2.5, 1, 1]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("text", BAKERY_FILES)
def test_every_form_gives_the_same_instance(save, text):
    expected = unpacked(load_instance(BAKERY))
    windows = text.replace("\n", "\r\n")
    for content in (text, gzip.compress(windows.encode("utf-16"))):
        assert unpacked(load_instance(save(content))) == expected
    with pytest.warns(FileWarning, match="cp1252"):
        assert unpacked(load_instance(save(windows.encode("cp1252")))) == expected


def test_the_target_option_names_or_overrides_the_target(save):
    assert load_instance(BAKERY, "Pan").target == 3
    assert load_instance(load_instance(BAKERY), "Pan").target == 3
    path = save("job,machines\n1,10;20\n2,20\n")
    for target in (20, "20"):
        assert unpacked(load_instance(path, target)) == (20, {1: [({10, 20}, 1)], 2: [({20}, 1)]})
    with pytest.raises(InputError, match="names no target machine"):
        load_instance(path)
    with pytest.raises(InputError, match="Did you mean 'Oven'"):
        load_instance(BAKERY, "Ovn")


@pytest.mark.parametrize(("jobs", "routines"), [(1, 1), (3, 1), (1, 4), (5, 3)])
def test_the_papers_instance(jobs, routines):
    target = jobs * routines
    expected = {
        job: [({job * routines + r} | ({target} if r == 0 else set()), 1) for r in range(routines)]
        for job in range(jobs)
    }
    assert unpacked(load_instance(paper_instance(jobs, routines))) == (target, expected)


def test_a_bad_size_is_refused():
    for jobs, routines in [(0, 2), (2, 1.5), (True, 2)]:
        with pytest.raises(InputError, match=r"at least 1|whole number"):
            make_setting("job-machine", jobs=jobs, routines=routines)
    with pytest.raises(InputError, match="the limit is 100,000,000"):
        paper_instance(10**6, 10**6)


@pytest.mark.parametrize(
    "change",
    [
        {"target": 5},
        {"job_start": np.array([0, 4, 4], np.int32)},
        {"job_start": np.array([0, 2, 4], np.int64)},
        {"routine_start": np.array([0, 2, 3, 5, 7], np.int32)},
        {"routine_machines": np.array([0, 4, 1, 2, 4, 5], np.int32)},
        {"routine_machines": np.array([4, 0, 1, 2, 4, 3], np.int32)},
        {"weights": np.array([1, 1, np.nan, 1])},
    ],
)
def test_a_hand_made_instance_is_checked(change):
    with pytest.raises(InputError, match=r"In a job-machine instance"):
        load_instance(replace(paper_instance(2, 2), **change))


HEAD = "job,machines,weight,target\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n", "line 1: found no header"),
        (HEAD, "no routines"),
        ("job,machines,wieght\na,t,2\n", "line 1: unknown column 'wieght'. Did you mean 'weight'"),
        (HEAD + "a,t,0,t\n", "line 2: the weight must be a positive, finite number, not '0'"),
        (HEAD + "a,t,1e999,t\n", "line 2: the weight must be"),
        (HEAD + 'a,t,"1,200",t\n', "line 2: the weight '1,200' could be a decimal or thousands"),
        (HEAD + "a,t,1,t\n,u\n", "line 3: the job cell is blank"),
        (HEAD + "a,t,1,t\nb\n", "line 3: job 'b' has no machine"),
        (HEAD + "a,t,1,t\n#REF!,u\n", "line 3: the job cell holds the error"),
        (HEAD + "a,t,1,t\nb,u,1,u\n", "line 3: the target is 'u' here but 't' above"),
        (HEAD + "a,t,u,1,t\n", "line 2: there are 5 cells under 4 headings"),
        (HEAD + "a,t u,1,t\n", "line 2: 't u' could be one machine or several"),
        ("job,machine\na,t;u\n", "line 2: 't;u' looks like several machines"),
        ("job,routine,machine,weight\na,1,t,2\na,1,u,3\n", "line 2: .* different weights"),
        ("version,2\n" + HEAD + "a,t,1,t\n", "up to version 1"),
        ('{"version": 2, "jobs": [[["t"]]]}', "newer format version 2"),
        ('{"jobs":\n[[["t"]],]}', "line 2: this is not valid JSON"),
        ('{"jobs": {"a": [["t"]], "a": [["u"]]}}', "the key 'a' appears twice"),
        ('{"job": []}', 'needs the key "jobs"'),
        ('{"jobs": []}', "at least one job"),
        ('{"jobs": {"a": []}}', "Job 'a' needs a list of routines"),
        ('{"jobs": {"a": ["t", "u"]}}', "Job 'a', routine 1: expected a list"),
        ('{"jobs": [[[null]]]}', "a machine's name is text or a whole number"),
        ('{"jobs": [[{"machines": ["t"], "wieght": 2}]]}', "Did you mean 'weight'"),
        ('{"jobs": [[{"machines": ["t"], "weight": NaN}]]}', "the weight must be"),
        pytest.param("[" * 100_000, "nested too deeply", id="deep"),
    ],
)
def test_broken_files_name_the_place_and_the_cause(save, text, message):
    with pytest.raises(InputError, match=message):
        load_instance(save(text))


NAMES = st.text("abé東'\"", min_size=1, max_size=2)
ROUTINES = st.tuples(st.sets(NAMES, min_size=1, max_size=3), st.floats(1e-9, 1e9))
JOBS = st.dictionaries(NAMES, st.lists(ROUTINES, min_size=1, max_size=3), min_size=1, max_size=3)


@settings(max_examples=20)
@given(JOBS)
def test_a_written_instance_reads_back(save, jobs):
    target = min(next(iter(jobs.values()))[0][0])
    table = io.StringIO()
    rows = [(job, ";".join(sorted(ms)), w, target) for job in jobs for ms, w in jobs[job]]
    csv.writer(table).writerows([("job", "machines", "weight", "target"), *rows])
    listed = {job: [{"machines": sorted(ms), "weight": w} for ms, w in jobs[job]] for job in jobs}
    for text in (table.getvalue(), json.dumps({"target": target, "jobs": listed})):
        assert unpacked(load_instance(save(text))) == (target, jobs)


@pytest.mark.filterwarnings("ignore::resample_gym.reading.FileWarning")
@pytest.mark.parametrize("text", BAKERY_FILES)
def test_a_mangled_file_gives_an_instance_or_a_clear_error(save, text):
    rng = random.Random(0)
    for _ in range(40):
        start, splinter = rng.randrange(len(text)), rng.choices('\n,;"[]{}:0-x', k=rng.randrange(3))
        mangled = text[:start] + "".join(splinter) + text[start + rng.randrange(10) :]
        try:
            instance = load_instance(save(mangled, "mangled"))
        except InputError as error:
            outcome = "mangled" in str(error)
        else:
            outcome = all(unpacked(instance)[1].values())
        assert outcome


def test_importing_it_stays_light():
    code = (
        "import sys, resample_gym.reading.jobs.instances; "
        "print({'networkx', 'scipy', 'charset_normalizer'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
