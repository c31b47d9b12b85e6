"""Lists the public names with their parameters and attributes, and the keys of a hub file."""

import importlib
import inspect
import json

from ehgym.controllers import make_controller
from ehgym.data import inspect as inspect_file
from ehgym.data import load_site
from ehgym.env import DiscreteActions, EnergyHubEnv, EnergyHubVectorEnv, SafetyWrapper
from ehgym.eval import benchmark, compare, dispatch, plan
from ehgym.hub import Hub, load_hub

PACKAGES = ("", ".hub", ".data", ".env", ".controllers", ".train", ".planning", ".eval")
CONTROLLERS = (
    "uncontrolled",
    "rule",
    "day-ahead",
    "mpc",
    "cc-mpc",
    "scenario-mpc",
    "ppo",
    "oracle",
)
PRESETS = (
    "office",
    "campus",
    "v2g-building",
    "industrial-park",
    "demand-response-park",
    "micro-energy",
)
# Programs receive these from the package. Their constructors take its private parts.
RECEIVED = ("Comparison", "Plan", "Site", "Situation")


def names(files):
    """Facts by subject."""
    found = {}
    for package in (importlib.import_module(f"ehgym{name}") for name in PACKAGES):
        found[package.__name__] = list(package.__all__)
        for name in package.__all__:
            subject, value = f"{package.__name__}.{name}", getattr(package, name)
            if inspect.isclass(value):
                found |= _attributes(subject, value)
                found[subject] += [f"is a {base.__name__}" for base in _foreign_bases(value)]
                if name not in (*RECEIVED, "Hub", "InputError", "Controller"):
                    found[f"{subject}()"] = parameters(value) + _inherited_keywords(value)
            elif callable(value):
                found[f"{subject}()"] = parameters(value)
    for subject, value in _reached(files).items():
        found |= _attributes(subject, value)
    for name in CONTROLLERS:
        # Only the settings' names count, since better defaults may be found.
        kind = type(make_controller(name))
        facts = parameters(kind) + _inherited_keywords(kind)
        found[f"controller {name}"] = [fact for fact in facts if fact.isidentifier()]
    found["presets"] = [load_hub(name).name for name in PRESETS]
    schema = Hub.model_json_schema()
    found["hub file"] = list(dict.fromkeys(_hub_keys(schema, schema["$defs"], "")))
    return found


class _Raises:
    def act(self, now):
        raise ValueError("It fails on purpose.")


def _reached(files):
    """The objects that a program gets from the public functions."""
    from ehgym.train import HubVecEnv

    site = load_site(files / "site/hub.toml")
    env = EnergyHubEnv(site)
    env.reset(seed=0)
    now, hub = env.situation, site.hub
    comparison = compare(site, {"raises": _Raises()}, episodes=1)
    return {
        "env": env,
        "vector env": EnergyHubVectorEnv(2, site),
        "SB3 env": HubVecEnv(2, site),
        "safety wrapper": SafetyWrapper(env),
        "discrete wrapper": DiscreteActions(env),
        "now": now,
        "now.layout": now.layout,
        "now.cars": now.cars,
        "now.clock": now.clock,
        "now.charges": now.charges,
        "now.days_due[0]": now.days_due[0],
        "forecast": now.forecast(2),
        "site": site,
        "site.episodes": site.episodes,
        "hub": hub,
        **{
            f"hub.{table}[name]": next(iter(getattr(hub, table).values()))
            for table in ("supply", "load", "renewable", "converter", "storage", "fleet")
        },
        "comparison": comparison,
        "comparison.failures[0]": comparison.failures[0],
        "benchmark": benchmark(),
        "dispatch": dispatch(site),
        "plan": plan(site, typical_days=1, step_minutes=360),
        "inspection": inspect_file(files / "site/sessions.csv"),
    }


def _is_own(kind):
    return kind.__module__.partition(".")[0] == "ehgym"


def _foreign_bases(kind):
    """The classes of other packages that it extends, such as Gymnasium's `Env`."""
    known = ("Env", "VectorEnv", "VecEnv", "Wrapper", "BaseModel", "ValueError")
    return [base for base in kind.__mro__ if not _is_own(base) and base.__name__ in known]


def _attributes(subject, value):
    """Its public attributes and its methods' parameters, without those of other packages."""
    kind = value if inspect.isclass(value) else type(value)
    foreign = {name for base in kind.__mro__ if not _is_own(base) for name in vars(base)}
    own = [name for name in dir(value) if not name.startswith("_")]
    own += list(getattr(kind, "__dataclass_fields__", ()))
    defined = {name for base in kind.__mro__ if _is_own(base) for name in vars(base)}
    own = sorted(
        {n for n in own if not n.startswith(("_", "model_")) and n not in foreign - defined}
    )
    found = {subject: own}
    for name in own:
        method = getattr(kind, name, None)
        if inspect.isfunction(method) or inspect.ismethod(method):
            found[f"{subject}.{name}()"] = parameters(method)
    return found


def parameters(function):
    """Each name, its place if it may be given by position, and its default."""
    facts = []
    given = [own for own in inspect.signature(function).parameters.values() if own.name != "self"]
    for place, own in enumerate(given):
        if own.kind in (own.VAR_POSITIONAL, own.VAR_KEYWORD):
            continue
        if own.kind is not own.POSITIONAL_ONLY:
            facts.append(own.name)
        if own.kind is not own.KEYWORD_ONLY:
            facts.append(f"{own.name} at {place}")
        if own.default is own.empty:
            facts.append(f"requires {own.name}")
        elif own.default is None or isinstance(own.default, str | int | float | tuple):
            facts.append(f"{own.name} = {getattr(own.default, 'value', own.default)!r}")
    return facts


def _inherited_keywords(kind):
    """The keywords that a constructor passes on to that of its base class."""
    declared = inspect.signature(kind).parameters
    if not any(own.kind is own.VAR_KEYWORD for own in declared.values()):
        return []
    bases = [base for base in kind.__mro__[1:] if _is_own(base) and "__init__" in vars(base)]
    facts = [fact for base in bases for fact in parameters(base.__init__)]
    optional = {fact.split()[0] for fact in facts if " = " in fact} - set(declared)
    return [fact for fact in facts if fact.split()[0] in optional and " at " not in fact]


def _hub_keys(schema, definitions, path):
    """Each dotted key, with its default and its choices."""
    if "$ref" in schema:
        yield from _hub_keys(definitions[schema["$ref"].rpartition("/")[2]], definitions, path)
    for form in (form for key in ("anyOf", "oneOf", "allOf") for form in schema.get(key, ())):
        yield from _hub_keys(form, definitions, path)
    for choice in schema.get("enum", [schema["const"]] if "const" in schema else []):
        yield f"{path} may be {choice!r}"
    for key, step in (("items", "[]"), ("additionalProperties", ".NAME")):
        if isinstance(schema.get(key), dict):
            yield from _hub_keys(schema[key], definitions, path + step)
    for key, own in schema.get("properties", {}).items():
        yield (inner := f"{path}.{key}".lstrip("."))
        if isinstance(default := own.get("default"), str | int | float):
            yield f"{inner} = {json.dumps(float(default) if type(default) is int else default)}"
        yield from _hub_keys(own, definitions, inner)
