"""Templates to HTML. Whatever a template prints is made printable, masked and escaped, unless it is markup."""

from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from rrlp_pcap.report.html.masking import Unmasked
from rrlp_pcap.report.palette import OUTCOME_COLOURS, SEVERITY_COLOURS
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
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"counted": counted, "imsi": masks.imsi, "identity": masks.identity, "clock": _clock}
    environment.tests["restating"] = restates
    return environment.get_template(template).render(context)


def asset(name: str) -> Markup:
    return Markup((files(__package__) / "templates" / name).read_text(encoding="utf-8"))


def shared_style() -> Markup:
    """That of the parts which the page and a notebook both show, with a class for each outcome and severity."""
    colours = OUTCOME_COLOURS | SEVERITY_COLOURS | {"failure": SEVERITY_COLOURS["error"]}
    return asset("parts.css") + "".join(f".rrlp .is-{name} {{ --colour: {each}; }}\n" for name, each in colours.items())


def _clock(time: str | None) -> str | None:
    return time and time.replace("T", " ").removesuffix("Z")
