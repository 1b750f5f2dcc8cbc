"""What is public, what may import what, and what `import covtwogroups` costs."""

import ast
import inspect
import subprocess
import sys
from graphlib import TopologicalSorter
from importlib import import_module
from pathlib import Path

import pytest

import covtwogroups as ctg

ROOT = Path(ctg.__file__).parent

# Every name here is a promise for ever. Add one only on purpose, and never remove one.
PUBLIC = {
    "covtwogroups": "Fit FitWarning InputError TwoGroups __version__ astro explore "
    "independence_test load neuro nulls plots read_table simulate two_sample_z",
    "covtwogroups.nulls": "Empirical FromSample Normal",
    "covtwogroups.astro": "Membership explore find_members plot_cmd plot_parallax plot_profile "
    "plot_proper_motion plot_sky plot_velocity simulate_cone",
    "covtwogroups.neuro": "Spikes Synchrony explore find_synchrony plots read_spikes "
    "simulate_spikes",
    "covtwogroups.neuro.plots": "correlogram matrix prior probe raster",
    "covtwogroups.plots": "decisions discoveries effects histogram identifiability null prior "
    "prior_surface qq shrinkage strata",
}
MEMBERS = {
    ctg.TwoGroups: "fit from_arrays",
    ctg.Fit: "check converged effects identifiability intervals lfdr loglik method null params "
    "plot predict prior qvalue reject report results save signal summary to_frame",
    ctg.astro.Membership: "converged detected dispersion dispersion_interval "
    "dispersion_upper_limit loglik member other_groups parallax parallax_interval plot prior "
    "probability proper_motion proper_motion_interval report results save select summary "
    "systemic_velocity to_frame variable velocity_gradient velocity_gradient_interval "
    "velocity_interval warnings",
    ctg.neuro.Spikes: "select train units",
    ctg.neuro.Synchrony: "bin_size correlogram directed lags pairs plot reject report summary "
    "to_frame window",
    ctg.nulls.Normal: "cdf logpdf mean pdf sd",
    ctg.nulls.FromSample: "cdf logpdf pdf",
    ctg.nulls.Empirical: "method varies_with",
}
SIGNATURES = {
    ctg.TwoGroups: "formula, data, *, statistic='z', null=None, prior='logit', signal=None, "
    "se=None, df=None, blocks=None, min_effect=None, total=None",
    ctg.TwoGroups.from_arrays: "y, X=None, **options",
    ctg.TwoGroups.fit: "self, method=None, **options",
    ctg.Fit.reject: "self, level=0.1, rule=None",
    ctg.Fit.to_frame: "self, level=0.1, rule=None",
    ctg.Fit.predict: "self, table, *, confidence=None",
    ctg.simulate: "prior='A', signal='i', n=10000, seed=0",
    ctg.independence_test: "y, X, permutations=199, seed=0",
    ctg.read_table: "source, *, header=None, decimal=None, encoding=None, sheet=None",
    ctg.two_sample_z: "expression, groups, *, method='welch', df=None, reference=None",
    ctg.explore: "data=None, *, background=None",
    ctg.astro.find_members: "stars, *, velocity=None, error=None, position=None, center=None, "
    "ellipticity=0.0, position_angle=None, radius=None, measurements=None, foreground=None, "
    "max_dispersion=20.0, astrometry=None, prior=None, columns=None, release=None, "
    "star_id=None, gradient=False",
    ctg.neuro.explore: "spikes=None, *, background=None",
    ctg.neuro.Spikes: "times, units, positions=None, trials=None, *, unit_table=None, "
    "observed=None, left_out=None, sample_rate=None",
    ctg.neuro.read_spikes: "path, sample_rate=None, *, labels=None, positions=None, trials=None, "
    "condition=None, time=None, unit=None",
    ctg.neuro.find_synchrony: "spikes, *, max_lag=None, window=None, directed=False, "
    "min_lag=None, bin_size=0.001, formula=None, rule='weighted', keep_flagged=False",
    ctg.nulls.Normal: "mean=0.0, sd=1.0",
    ctg.nulls.Empirical: "method='central', *, varies_with=None",
    ctg.nulls.FromSample: "values, *, bin_width=None",
}
RESULTS = ctg.Fit, ctg.astro.Membership, ctg.neuro.Synchrony  # which users never construct

#: From the bottom up. A part may import from its own layer and from those before it.
LAYERS = [
    "_errors _markup _palette _progress _typing _version",
    "_numerics _tables",
    "_rows",
    "_components _formula _priors _signals nulls",
    "_estimators",
    "_diagnostics _rules",
    "_results",
    "_live",
    "plots",
    "_report",
    "_model",
    "_simulation _two_sample astro neuro",
    "_cli _loading _widgets",
    "__init__ __main__",
]
#: These show or save a result, and must know no more of it than any user can.
PRESENTATION = (
    "_cli _live _report _results _widgets plots astro/_drawing.py astro/_plots.py "
    "astro/_report.py astro/_storage.py astro/_summary.py"
)


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_module_offers_exactly_the_promised_names(name):
    module = import_module(name)
    assert sorted(module.__all__) == PUBLIC[name].split()
    assert all(hasattr(module, member) for member in module.__all__)


def test_every_other_module_is_private_by_name():
    paths = (path.relative_to(ROOT.parent).with_suffix("") for path in ROOT.rglob("*.py"))
    modules = {".".join(path.parts).removesuffix(".__init__") for path in paths}
    assert {name for name in modules if "._" not in name} == set(PUBLIC)


@pytest.mark.parametrize("kind", MEMBERS)
def test_a_public_class_offers_exactly_the_promised_members(kind):
    assert [name for name in dir(kind) if not name.startswith("_")] == MEMBERS[kind].split()


@pytest.mark.parametrize("function", SIGNATURES, ids=lambda function: function.__qualname__)
def test_arguments_keep_their_names_order_and_defaults(function):
    parameters = inspect.signature(function).parameters.values()
    bare = inspect.Signature([p.replace(annotation=p.empty) for p in parameters])
    assert str(bare) == f"({SIGNATURES[function]})"


def test_errors_and_warnings_have_the_standard_bases():
    assert issubclass(ctg.InputError, ValueError)
    assert issubclass(ctg.FitWarning, UserWarning)


def public_callables():
    found = {
        f"{module}.{name}": getattr(import_module(module), name)
        for module, names in PUBLIC.items()
        for name in names.split()
    }
    for kind in (ctg.TwoGroups, ctg.Fit):
        found |= {f"{kind.__name__}.{name}": getattr(kind, name) for name in MEMBERS[kind].split()}
    return {name: member for name, member in found.items() if callable(member)}


def test_every_public_callable_has_an_example_and_describes_its_arguments():
    lacking = []
    for name, member in public_callables().items():
        text = inspect.getdoc(member) or ""
        if "Examples\n--------\n" not in text or ">>>" not in text:
            lacking.append(f"{name}: an example")
        if member not in (ctg.InputError, ctg.FitWarning, *RESULTS):
            section = text.partition("Parameters\n----------\n")[2].splitlines()
            entries = ", ".join(line.split(" :")[0] for line in section if line[:1].strip())
            described = {"self", *entries.replace("*", "").split(", ")}
            lacking += [
                f"{name}: {p}" for p in inspect.signature(member).parameters.keys() - described
            ]
    assert not lacking


def syntax(path):
    return ast.parse(path.read_text(encoding="utf-8"))


def imports_in(path):
    """Every name that is imported, also inside functions and for typing, split at its dots."""
    for node in ast.walk(syntax(path)):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import, which these tests cannot follow"
            yield from ([*node.module.split("."), alias.name] for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)


def file_of(name):
    """The module that a dotted name is, or is defined in."""
    path = ROOT.parent.joinpath(*name)
    found = [file for file in (path.with_suffix(".py"), path / "__init__.py") if file.exists()]
    return found[0] if found else file_of(name[:-1])


def part_of(path):
    return path.relative_to(ROOT).parts[0].removesuffix(".py")


@pytest.fixture(scope="module")
def imports():
    return [(path, name) for path in ROOT.rglob("*.py") for name in imports_in(path)]


@pytest.fixture(scope="module")
def graph(imports):
    """The files that each file imports, but for the public names that a package loads on use."""
    graph = {path: set() for path in ROOT.rglob("*.py")}
    for path, name in imports:
        lazy_export = path.name == "__init__.py" and name[-1] == "explore"
        if name[0] == "covtwogroups" and not lazy_export:
            graph[path].add(file_of(name))
    return graph


def test_no_files_import_each_other_in_a_circle(graph):
    assert len(list(TopologicalSorter(graph).static_order())) == len(graph)


def test_no_layer_imports_from_one_above_it(graph):
    height = {part: number for number, layer in enumerate(LAYERS) for part in layer.split()}
    upward = {
        f"{path.relative_to(ROOT)} imports {other.relative_to(ROOT)}"
        for path, others in graph.items()
        for other in others
        if height[part_of(other)] > height[part_of(path)]
    }
    assert not upward


def test_presentation_and_saving_read_no_private_member_of_another_object():
    places = [ROOT / name for name in PRESENTATION.split()]
    private = [
        f"{path.relative_to(ROOT)}: {ast.unparse(node)}"
        for place in places
        for path in (place.rglob("*.py") if place.is_dir() else [place])
        for node in ast.walk(syntax(path))
        if isinstance(node, ast.Attribute)
        and node.attr.startswith("_")
        and not node.attr.endswith("_")
        and ast.unparse(node.value) not in ("self", "cls")
    ]
    assert not private


def test_the_library_imports_neither_the_loaders_nor_the_case_studies(imports):
    assert not {name[0] for _, name in imports} & {"data_loaders", "case_studies"}
    for path in (ROOT.parent / "data_loaders").rglob("*.py"):
        assert "case_studies" not in {name[0] for name in imports_in(path)}


def test_the_numerical_layers_know_nothing_of_tables(imports):
    numerical = {"_numerics", "_priors", "_signals", "nulls", "_estimators", "_rules"}
    assert not [
        path for path, name in imports if part_of(path) in numerical and name[0] == "pandas"
    ]


def test_importing_and_fitting_load_no_heavy_library():
    script = """
import sys
import covtwogroups as ctg
heavy = {"matplotlib", "ipywidgets", "IPython", "astropy", "statsmodels", "numba", "dask"}
print(sorted((heavy | {"formulaic"}) & set(sys.modules)))
ctg.TwoGroups("z ~ s(x1)", ctg.simulate(n=1_000)).fit().summary()
print(sorted(heavy & set(sys.modules)))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.split() == ["[]", "[]"], done.stderr
