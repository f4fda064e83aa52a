import subprocess
import sys

import pytest

import batchshop
from batchshop import InputError, Instance, Job, Stage
from batchshop.methods.base import Settings
from batchshop.own.describe import describe, describe_generator
from batchshop.own.loading import load
from batchshop.own.method import OwnMethod

SHOP = Instance([Stage(1, 2)], {"A": [2]}, [Job("J", "A", 0, 1)])
VALUE = "def f(instance):\n    return VALUE\n"
LAZY = "def f(instance):\n    from .helper import VALUE\n    return VALUE\n"
ON_PATH = (
    "import sys, pathlib\nsys.path.insert(0, str(pathlib.Path(__file__).parents[1] / 'lib'))\n"
)
BY_NAME = "import importlib\nVALUE = importlib.import_module('hel' + 'per').VALUE\n"


@pytest.fixture
def lab(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())

    def write(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)

    return write


@pytest.mark.parametrize(
    ("source", "helper", "more"),
    [
        ("from helper import VALUE\n" + VALUE, "lab/helper.py", {}),
        ("from .helper import VALUE\n" + VALUE, "lab/helper.py", {}),
        ("from . import helper\nVALUE = helper.VALUE\n" + VALUE, "lab/helper.py", {}),
        ("from . import VALUE\n" + VALUE, "lab/__init__.py", {}),
        ("from ..common.helper import VALUE\n" + VALUE, "common/helper.py", {}),
        ("from lab.helper import VALUE\n" + VALUE, "lab/helper.py", {"lab/__init__.py": ""}),
        (
            "from kit import VALUE\n" + VALUE,
            "lab/kit/deep.py",
            {"lab/kit/__init__.py": "from .deep import *"},
        ),
        (
            "import kit.other\nVALUE = kit.VALUE\n" + VALUE,
            "lab/kit/__init__.py",
            {"lab/kit/other.py": ""},
        ),
        (LAZY, "lab/helper.py", {}),
        (ON_PATH + "from far import VALUE\n" + VALUE, "lib/far.py", {}),
        (BY_NAME + VALUE, "lab/helper.py", {}),
    ],
)
def test_a_helper_is_loaded_and_watched_however_it_is_imported(lab, source, helper, more):
    lab({"lab/mine.py": source, **more})
    digests = []
    for value in (1, 2):
        lab({helper: f"VALUE = {value}"})
        digests.append(describe("lab/mine.py:f").digest)
        assert load("lab/mine.py:f")(SHOP) == value
    lab({"notes/unrelated.py": "", "lab/notes.txt": ""})
    assert digests[0] != digests[1] == describe("lab/mine.py:f").digest


def test_helpers_of_one_name_in_two_folders_stay_apart(lab):
    for name in "ab":
        lab({f"{name}/mine.py": "from helper import VALUE\n" + VALUE})
        lab({f"{name}/helper.py": f"VALUE = {name!r}"})
    assert [load(f"{name}/mine.py:f")(SHOP) for name in "aba"] == list("aba")


def test_a_fault_in_a_helper_is_named_with_its_line(lab):
    lab({"mine.py": "from . import helper\n" + VALUE, "helper.py": "\n1 / 0"})
    with pytest.raises(InputError, match=r"ZeroDivisionError.*\(helper.py, line 2\)"):
        load("mine.py:f")


def test_the_source_and_the_function_have_the_same_parameters(lab):
    lab({"mine.py": "def f(shop, a, b=1, c=None, *rest, d, e=(), **more):\n    pass"})
    described = describe("mine.py:f").signature
    assert described[:4] == (tuple("abcde"), ("a", "d"), True, ("b", "e"))
    assert described == describe(load("mine.py:f")).signature


def test_a_function_gets_settings_and_gives_numbers_and_a_trace():
    def method(instance, window, objective, patience, trace):
        for value in (9, 10, 4):
            trace(value)
        numbers = {"sum": window + patience + objective["twt"]}
        return batchshop.solve(instance, "edd").schedule, numbers

    with OwnMethod("m", method, describe(method).signature.names, {"patience": 20}) as own:
        outcome = own.run("i", SHOP, Settings(window=300)).result
    assert outcome.numbers == {"sum": 321}
    assert [value for _, value in outcome.trace] == [9, 4]


@pytest.mark.parametrize(
    ("numbers", "message"),
    [
        (3, "name it"),
        ({"twt": 1}, "already use that name"),
        ({"../up": 1}, "letters, digits and underscores"),
        ({"moves": "many"}, "'moves' must be a finite number"),
        ({"moves": float("nan")}, "finite"),
    ],
)
def test_numbers_that_cannot_be_a_column_are_refused(numbers, message):
    own = OwnMethod("m", lambda shop: (batchshop.solve(shop, "edd").schedule, numbers), (), {})
    with pytest.raises(InputError, match=message):
        own.run("i", SHOP, Settings())


@pytest.mark.parametrize(
    ("factors", "message"), [(["lots", "lode"], "did you mean 'load'"), ([], "lots: is missing")]
)
def test_a_generators_factors_are_its_parameters(factors, message):
    with pytest.raises(InputError, match=message):
        describe_generator(lambda rng, lots, load=1: SHOP, factors)


def test_a_function_that_changes_its_setting_leaves_the_next_run_alone():
    def method(instance, rules):
        return batchshop.solve(instance, rules.pop()).schedule, {"left": len(rules)}

    own = OwnMethod("m", method, ["rules"], {"rules": ["edd", "fifo"]})
    assert [own.run("i", SHOP, Settings()).result.numbers["left"] for _ in range(2)] == [1, 1]


def test_the_digest_does_not_depend_on_the_search_path_of_the_process(lab, tmp_path):
    """Snakemake adds the installed copy of examples/ to its own sys.path, and not to a job's."""
    lab({"mine.py": "from examples.my_method import VALUE\n" + VALUE})
    lab({"examples/my_method.py": "VALUE = 1", "wheel/examples/my_method.py": "VALUE = 2"})
    in_a_job = describe("mine.py:f").digest
    sys.path.insert(0, str(tmp_path / "wheel"))
    assert describe("mine.py:f").digest == in_a_job


def test_a_library_on_pythonpath_is_watched(lab, tmp_path, monkeypatch):
    lab({"mine.py": "from kit import VALUE\n" + VALUE, "elsewhere/kit.py": "VALUE = 1"})
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "elsewhere"))
    before = describe("mine.py:f").digest
    sys.path.append(str(tmp_path / "elsewhere"))
    assert describe("mine.py:f").digest == before
    lab({"elsewhere/kit.py": "VALUE = 2"})
    assert describe("mine.py:f").digest != before


def test_data_is_watched_if_it_is_listed(lab):
    lab({"mine.py": VALUE, "model/weights.txt": "1"})
    declared = {"function": "mine.py:f", "watch": ["model"]}
    before = describe(declared).digest
    lab({"model/weights.txt": "2"})
    assert describe(declared).digest != before


def test_code_that_was_edited_after_the_plan_is_refused(lab):
    lab({"mine.py": "VALUE = 1\n" + VALUE})
    planned = describe("mine.py:f").digest
    lab({"mine.py": "VALUE = 2\n" + VALUE})
    own = OwnMethod("m", "mine.py:f", (), {}, digest=planned, record=True)
    with own, pytest.raises(InputError, match="edited during this run"):
        own.run("i", SHOP, Settings())


def test_a_cached_kernel_survives_a_renamed_folder_and_a_plain_import(lab, tmp_path, monkeypatch):
    kernel = "import numba\n@numba.njit(cache=True)\ndef f(x):\n    return x\nf(1)\n"
    lab({"before/mine.py": kernel})
    assert load("before/mine.py:f")(7) == 7
    (tmp_path / "before").rename(tmp_path / "after")
    assert load("after/mine.py:f")(7) == 7
    subprocess.run([sys.executable, "-c", "import mine"], cwd=tmp_path / "after", check=True)


@pytest.mark.parametrize("before", [[], ["-u"], ["-W", "ignore"]])
@pytest.mark.parametrize("script", [["solver.py"], ["-m", "solver"]])
@pytest.mark.parametrize("edited", ["solver.py", "helper.py"])
def test_a_commands_script_is_watched_wherever_it_stands(
    tmp_path, monkeypatch, before, script, edited
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "solver.py").write_text("import helper")
    (tmp_path / "helper.py").write_text("")
    command = {"command": [sys.executable, *before, *script, "{instance}", "{schedule}"]}
    digest = describe(command).digest
    (tmp_path / edited).write_text("import helper  # edited")
    assert describe(command).digest != digest


def test_a_method_may_be_a_partial_function_or_an_imported_one(tmp_path):
    (tmp_path / "base.py").write_text("def f(instance, depth, seed): pass")
    text = "import functools\nfrom base import f as g\nh = functools.partial(g, depth=1)"
    (tmp_path / "mine.py").write_text(text)
    required = [describe(f"{tmp_path}/mine.py:{name}").signature.required for name in "gh"]
    assert required == [("depth", "seed"), ("seed",)]
