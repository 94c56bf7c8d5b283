import json
import random
from dataclasses import replace

import pytest
import yaml

from echelonlab import InputError, InputWarning, read
from echelonlab.files.document import to_json
from echelonlab.files.paper import CASES as PAPER_CASES
from echelonlab.files.paper import paper_case, short_horizon
from support import CASES, EXAMPLE_CSV, awkward_instance, known_optima, needs_cases, run_model

TINY = """{"name": "tiny", "nodes": [
  {"id": "W", "holding_cost": 1, "setup_cost": [500, 10, 500]},
  {"id": "R", "parent": "W", "holding_cost": 5, "setup_cost": 50, "unit_cost": 0, "demand": [0, 40, 30]}]}"""
CSPLIB = "3 2\n2 0\n2 1\n3 4 1\n50 60 100\n10 20\n0 5\n"
ESSENCE = """language Essence 1.3
$ two shops
letting numNodes be 3
letting numLeaves be 2
letting numPeriods be 2
letting maxStock be 99
letting holdingCost be [3, 4, 1]
letting procCost be [50, 60, 100; int(1..3)]
letting demand be [[10, 20],
  [0, 5]]
letting children be [{}, {}, {1, 2}]
"""
YAML = """nodes:
- {id: NO, holding_cost: 1e0, setup_cost: &setups [500, 10]}
- {id: 007, parent: NO, holding_cost: 5, setup_cost: *setups, demand: [0, 40]}
"""


def write(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.json", TINY.replace('"id": "W"', '"id": "W", "parent": "R"'), "cycle: 'W' -> 'R' -> 'W'"),
        ("a.json", TINY.replace('"parent": "W"', '"parent": "X"'), "node 'R': unknown parent 'X'"),
        ("a.json", TINY.replace('"id": "R"', '"id": "W"'), "'W' is repeated"),
        ("a.json", TINY.replace("40", "-40"), "node 'R', demand, period 2: -40 is negative"),
        ("a.json", TINY.replace("40", "NaN"), "period 2: nan is not finite"),
        ("a.json", TINY.replace("40", "1e999"), "not finite"),
        ("a.json", TINY.replace("40", "true"), "expected a finite number, got true"),
        ("a.json", TINY.replace(", 30]", "]"), "length 2, but node 'W', setup_cost has 3"),
        ("a.json", TINY[:-20], "cut off"),
        ("a.json", TINY.replace("unit_cost", "unitcost"), "did you mean 'unit_cost'"),
        (
            "a.json",
            TINY.replace('"unit_cost"', '"setup_cost"'),
            "node 'R': the key 'setup_cost' is given twice",
        ),
        ("a.json", "", "is empty"),
        ("a.json", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(1, 99)), "not a text file"),
        ("a.json", "[" * 100_000, "limit of 20 levels"),
        ("a.yaml", "[" * 100_000, "limit of 20 levels"),
        ("a.yaml", YAML.replace("holding_cost: 5", "id: 8"), "line 3: the key 'id' is given twice"),
        ("a.yaml", YAML.replace("[0, 40]", "[1,000]"), 'got "000"'),
        ("a.yaml", "nodes: &a [*a]", "aliases expand past"),
        (
            "a.yaml",
            "k0: &k0 {a: 1}\n" + "".join(f"k{n + 1}: &k{n + 1} {{<<: [*k{n}, *k{n}]}}\n" for n in range(60)),
            "aliases",
        ),
        ("a.yaml", "nodes: !!python/object/apply:os.getcwd []", "not valid YAML"),
        ("a.txt", CSPLIB[:-3], "line 7: 1 demands"),
        ("a.txt", "100000 100000\n", "limit of 10,000,000 node-periods"),
        ("a.param", ESSENCE.replace("[0, 5]", "[0]"), "line 9: node 2 needs 2 demands"),
        ("a.param", ESSENCE.replace("[0, 5]", "[0, x]"), "line 10, column 7: cannot read demand"),
        ("a.param", ESSENCE.replace("{1, 2}", "{1, 4}"), "line 11: the children of node 3: 4 is no node"),
        ("a.param", ESSENCE + "letting numNodes be 3", "line 12: numNodes is given twice"),
        ("a.xlsx", b"PK\x03\x04 cut", "not an xlsx workbook"),
        ("a.xls", "x", "not an instance file"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "bytes",
)
def test_bad_input_gets_one_line_and_exit_code_2(cli, tmp_path, name, content, words):
    error = cli("solve", write(tmp_path / name, content), code=2).err
    assert name in error and words in error


def test_missing_and_huge_files(cli, tmp_path):
    assert "absent.json: cannot be read" in cli("solve", "absent.json", code=2).err
    with (tmp_path / "huge.json").open("wb") as file:
        file.truncate(10**10)
    assert "limit of 100 MB" in cli("solve", "huge.json", code=2).err
    nodes = [{"id": n, "holding_cost": 1, "setup_cost": 1} for n in range(5000)]
    nodes[0]["demand"] = [1] * 5000
    with pytest.raises(InputError, match="5,000 nodes by 5,000 periods"):
        read({"nodes": nodes})


def test_yaml_keeps_ids_as_written(tmp_path):
    instance = read(write(tmp_path / "a.yaml", YAML))
    assert instance.ids == ("NO", "007")
    assert instance.setup_cost.tolist() == [[500, 10], [500, 10]]


def test_csplib_text_and_essence_agree(tmp_path):
    text, essence = read(write(tmp_path / "a.txt", CSPLIB)), read(write(tmp_path / "a.param", ESSENCE))
    assert (text.ids, essence.ids) == (("0", "1", "2"), ("1", "2", "3"))
    assert replace(essence, ids=text.ids) == text
    assert text.demand.tolist() == [[10, 20], [0, 5], [0, 0]]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32"])
@pytest.mark.parametrize("name", ["a.json", "a.yaml", "a.txt", "a.param"])
def test_unicode_encodings_and_line_ends(tmp_path, name, encoding):
    text = {"a.json": TINY, "a.yaml": YAML, "a.txt": CSPLIB, "a.param": ESSENCE}[name].replace(
        '"W"', '"Köln"'
    )
    clean = read(write(tmp_path / name, text))
    assert read(write(tmp_path / name, text.replace("\n", "\r\n").encode(encoding))) == clean


def test_a_code_page_is_assumed_aloud_or_named(tmp_path):
    path = write(tmp_path / "a.json", TINY.replace('"W"', '"Köln"').encode("cp1252"))
    with pytest.warns(InputWarning, match=r"a\.json: line 2 is not UTF-8"):
        assert read(path).ids[0] == "Köln"
    write(path, TINY.replace('"W"', '"Склад"').encode("cp1251"))
    assert read(path, encoding="cp1251").ids[0] == "Склад"


def test_write_then_read_gives_the_same_instance(tmp_path):
    for seed in range(150):
        instance = awkward_instance(seed, 8, 6, 48)
        assert read(write(tmp_path / "a.json", to_json(instance))) == instance
        assert read(write(tmp_path / "a.yaml", yaml.safe_dump(json.loads(to_json(instance))))) == instance


def test_an_instance_is_immutable():
    instance = read("example")
    with pytest.raises(ValueError, match="read-only"):
        instance.demand[0, 0] = 1
    with pytest.raises(AttributeError):
        instance.name = "other"


@pytest.mark.filterwarnings("ignore::echelonlab.InputWarning")
@pytest.mark.parametrize("name", ["a.json", "a.yaml", "a.txt", "a.param", "a.csv", "long.csv"])
def test_mutated_files_give_an_instance_or_a_clear_error(tmp_path, name):
    long = "node;parent;date;holding;setup;demand\nW;;;1;9;\nR;W;2027-01-04;2,5;9;3\nR;W;2027-01-11;2;9;4\n"
    samples = {"a.json": TINY, "a.yaml": YAML, "a.txt": CSPLIB, "a.param": ESSENCE, "long.csv": long}
    original = (samples.get(name) or EXAMPLE_CSV.read_text()).encode()
    pieces = [
        *(bytes([c]) for c in b"[]{},;:\"'\n\t -.0e*&!#\0\xff"),
        b"",
        b"9" * 400,
        b"!!int ",
        "²٣".encode(),
    ]
    rng, refused = random.Random(0), 0
    for _ in range(500):
        content = bytearray(original)
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(content))
            content[at : at + rng.choice([0, 1, 1, 6])] = rng.choice(pieces)
        try:
            read(write(tmp_path / name, bytes(content)))
        except InputError as error:
            assert str(error).startswith(str(tmp_path / name))
            refused += 1
    assert 100 < refused < 500


@needs_cases
def test_the_outside_files_give_their_optima():
    optima = known_optima("csplib") | known_optima("tables")
    for path, optimum in optima.items():
        assert run_model(read(path, encoding="cp1252"), "tree")["objective"] == pytest.approx(optimum), path
    files = {path.stem: path for path in (CASES / "csplib").iterdir()}
    for name in PAPER_CASES:
        ours = paper_case(name).first_periods(short_horizon(name))
        theirs = read(files[name.replace("-", "")])
        assert run_model(theirs, "tree")["objective"] == run_model(ours, "tree")["objective"], name
