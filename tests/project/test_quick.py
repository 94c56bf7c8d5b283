from support import REPO

SLOW = [line for line in (REPO / "tests/slow.txt").read_text().splitlines() if not line.startswith("#")]


def test_the_slow_list_names_tests_that_exist():
    for line in SLOW:
        file, _, name = line.partition("::")
        assert f"def {name.partition('[')[0]}" in (REPO / file).read_text(), line


def test_a_quick_run_touches_every_folder():
    files = set(REPO.glob("tests/*/test_*.py"))
    quick = files - {REPO / line for line in SLOW}
    assert {file.parent for file in quick} == {file.parent for file in files}
