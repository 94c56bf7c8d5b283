import doctest
import inspect
import re
import sys
from dataclasses import is_dataclass

import pytest

import echelonlab
from processes import run
from support import REPO

PUBLIC = {name: getattr(echelonlab, name) for name in echelonlab.__all__}
PUBLIC |= {
    f"{name}.{method}": function
    for name, kind in PUBLIC.items()
    if inspect.isclass(kind)
    for method, function in vars(kind).items()
    if inspect.isfunction(function) and not method.startswith("_")
}


def parameters_of(value):
    if inspect.isclass(value) and not is_dataclass(value):
        return []
    return [name for name in inspect.signature(value).parameters if name != "self" and name[0] != "_"]


def sections_of(value):
    _, *parts = re.split(r"^(\w+)\n-+\n", inspect.cleandoc(value.__doc__), flags=re.M)
    return dict(zip(parts[::2], parts[1::2], strict=True))


@pytest.mark.parametrize("name", PUBLIC)
def test_each_parameter_and_the_returned_value_are_explained(name):
    value, sections = PUBLIC[name], sections_of(PUBLIC[name])
    explained = re.findall(r"^(\S.*)\n +\S", sections.get("Parameters", sections.get("Attributes", "")), re.M)
    assert re.findall(r"\w+", " ".join(explained)) == parameters_of(value)
    if inspect.isfunction(value) and value.__annotations__["return"] is not None:
        assert sections["Returns"].strip()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Shared, so that the examples' one sweep is solved once."""
    return tmp_path_factory.mktemp("examples")


@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_runs(name, folder, monkeypatch):
    monkeypatch.chdir(folder)
    text = sections_of(PUBLIC[name])["Examples"]
    example = doctest.DocTestParser().get_doctest(text, {"echelonlab": echelonlab}, name, None, 0)
    failed, attempted = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS).run(example)
    assert attempted and not failed


@pytest.mark.parametrize("name", echelonlab.__all__)
def test_the_manual_lists_it_with_its_parameters(name):
    manual = (REPO / "docs/python.md").read_text().partition("## Reference")[2]
    if inspect.isfunction(PUBLIC[name]):
        assert re.findall(r"\w+", re.search(rf"\| `{name}\((.*?)\)`", manual)[1]) == parameters_of(
            PUBLIC[name]
        )
    else:
        assert f"`{name}`" in manual


def test_importing_is_light_and_no_submodule_can_replace_a_name():
    program = "import sys, echelonlab; print(*{'numpy', 'pandas', 'matplotlib'} & set(sys.modules))"
    assert not run(sys.executable, "-c", program).stdout.strip()
    modules = {
        path.relative_to(REPO / "pipeline/echelonlab").parts[0] for path in REPO.glob("pipeline/**/*.py")
    }
    assert "reporting" in modules
    assert not {module.removesuffix(".py") for module in modules} & set(echelonlab.__all__)
