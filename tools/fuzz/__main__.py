"""Fuzz the parsers, one target after another. An input that shows a fault is kept, and the exit status is then 1."""

import argparse
import hashlib
import multiprocessing
import sys
import traceback
from pathlib import Path
from tempfile import TemporaryDirectory

import atheris

with atheris.instrument_imports(include=["rrlp_pcap"]):
    from tools.fuzz import inputs
    from tools.fuzz.targets import TARGETS

_LIMITS = ("-max_len=65536", "-rss_limit_mb=2048", "-timeout=120", "-report_slow_units=120")


def fuzz(name: str, options: argparse.Namespace) -> None:
    """Runs in a process of its own, since atheris never returns."""
    target, corpus = TARGETS[name], options.folder / name
    corpus.mkdir(exist_ok=True)
    for seed in target.seeds(options.captures):
        (corpus / hashlib.sha1(seed).hexdigest()).write_bytes(seed)

    def test(data: bytes) -> None:
        try:
            target.check(data)
        except Exception as error:  # go on, to find the other faults in the same run
            _keep(options.folder, name, data, error)

    def mutate(data: bytes, most: int, seed: int) -> bytes:
        return (inputs.mutated(data, seed, atheris.Mutate) if target.keeps_form else atheris.Mutate(data, most))[:most]

    length = f"-max_total_time={options.seconds}" if options.seconds else f"-runs={options.runs}"
    flags = [length, f"-seed={options.seed}", f"-artifact_prefix={options.folder}/fault-{name}-", *_LIMITS]
    atheris.Setup([name, *flags, "-verbosity=0", "-print_final_stats=1", str(corpus)], test, custom_mutator=mutate)
    atheris.Fuzz()


def _keep(folder: Path, name: str, data: bytes, error: Exception) -> None:
    """The smallest input for each kind of error and place, with its traceback."""
    own = [each for each in traceback.extract_tb(error.__traceback__) if "site-packages" not in each.filename][-1]
    path = folder / f"fault-{name}-{Path(own.filename).stem}-{own.lineno}-{type(error).__name__}"
    if not path.exists():
        traceback.print_exception(error)
    if not path.exists() or len(data) < path.stat().st_size:
        path.write_bytes(data)
        path.with_suffix(".txt").write_text("".join(traceback.format_exception(error)))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.fuzz", description=__doc__)
    parser.add_argument("targets", nargs="*", metavar="TARGET", help=f"of {', '.join(TARGETS)}; else all")
    parser.add_argument("--runs", type=int, default=100, help="inputs for each target, its seeds included")
    parser.add_argument("--seconds", type=int, help="for each target, in place of --runs")
    parser.add_argument("--seed", type=int, default=1, help="0 for a random one")
    parser.add_argument("--folder", type=Path, help="keeps the corpus and the faults for the next run")
    parser.add_argument("--captures", type=Path, nargs="+", default=[], help="further pcap files to start from")
    options = parser.parse_args()
    if unknown := set(options.targets) - set(TARGETS):
        parser.error(f"there is no target {unknown.pop()!r}")
    with TemporaryDirectory() as scratch:
        options.folder = options.folder or Path(scratch)
        options.folder.mkdir(parents=True, exist_ok=True)
        failed = []
        for name in options.targets or TARGETS:
            print(f"== {name}", file=sys.stderr, flush=True)
            process = multiprocessing.get_context("fork").Process(target=fuzz, args=(name, options))
            process.start()
            process.join()
            if process.exitcode or any(options.folder.glob(f"fault-{name}-*")):
                failed.append(name)
    sys.exit(f"faults in: {', '.join(failed)}; --folder keeps their inputs" if failed else 0)


if __name__ == "__main__":
    main()
