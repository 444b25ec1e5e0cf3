"""Renders the templates. Every value that they print is made printable, masked and escaped, unless it is markup."""

from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from rrlp_pcap.report.html.marked_tree import key_of_finding
from rrlp_pcap.report.html.masking import Unmasked
from rrlp_pcap.report.palette import DARK_COLOURS, OUTCOME_COLOURS, SEVERITY_COLOURS
from rrlp_pcap.report.verdict import restates
from rrlp_pcap.report.words import counted, shown


def rendered(template: str, masks: Unmasked, **context: Any) -> str:
    def printed(value: Any) -> str:
        if isinstance(value, Markup):
            return value
        return shown(masks.sentence(value) if isinstance(value, str) else value)

    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        finalize=printed,
        undefined=StrictUndefined,
        optimized=False,  # a template is rendered once, so folding its constants only costs time
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"counted": counted, "imsi": masks.imsi, "identity": masks.identity, "clock": _clock}
    environment.filters["key"] = key_of_finding
    environment.tests["restating"] = restates
    return environment.get_template(template).render(context)


def asset(name: str) -> Markup:
    return Markup((files(__package__) / "templates" / name).read_text(encoding="utf-8"))


def shared_style() -> Markup:
    """Give the style that the page and a notebook share, with a class for each outcome and severity."""
    light, dark = _classes(OUTCOME_COLOURS | SEVERITY_COLOURS), _classes(DARK_COLOURS)
    return asset("parts.css") + f"{light}@media screen and (prefers-color-scheme: dark) {{\n{dark}}}\n"


def _classes(colours: dict[str, str]) -> str:
    with_failure = colours | {"failure": colours["error"]}
    return "".join(f".rrlp .is-{name} {{ --colour: {each}; }}\n" for name, each in with_failure.items())


def _clock(time: str | None) -> str | None:
    return time and time.replace("T", " ").removesuffix("Z")
