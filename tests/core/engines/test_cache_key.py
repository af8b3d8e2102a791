"""A solver is compiled anew when a file that it uses changes, and only then."""

import ast
from pathlib import Path

from epiwerk.core.engines import solvers
from epiwerk.core.engines.solvers.compiling import source_files

FOLDER = Path(solvers.__file__).parent


def test_the_key_covers_indirect_imports_and_no_other_solver():
    names = {path.relative_to(FOLDER).as_posix() for path in source_files(FOLDER / "binomial.py")}
    assert {"binomial.py", "block.py", "lanes.py", "spans.py", "compiling.py"} <= names
    assert not names & {"ode.py", "gillespie.py", "agents/solver.py"}


def test_the_key_misses_no_import():
    for path in FOLDER.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                assert not any(name.name.startswith("epiwerk") for name in node.names), path
            elif isinstance(node, ast.ImportFrom) and (node.level or node.module.startswith("epiwerk")):
                if node.module == "epiwerk.core.arrays":  # names of types only
                    continue
                assert node.module.startswith(solvers.__name__), path
                place = FOLDER.joinpath(*node.module.removeprefix(solvers.__name__).split("."))
                modules = [place / name.name for name in node.names] if place.is_dir() else [place]
                assert {module.with_suffix(".py") for module in modules} <= set(source_files(path)), path
