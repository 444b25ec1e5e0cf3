import pytest

from tests.cli.test_commands import run
from tests.support.captures import LB, ROOT, pcap


def test_difference_is_status_1_and_the_choice_is_stated():
    result = run("diff", LB)
    assert (result.exit_code, result.stderr) == (1, "")
    assert "(the nearest that worked)" in result.stdout
    assert "notEnoughSats" in result.stdout


def test_no_difference_is_status_0_and_all_shows_what_is_alike():
    arguments = ("diff", LB, ROOT / "captures/a.pcap", "--flow", 1)
    brief, full = run(*arguments), run(*arguments, "--all")
    assert (brief.exit_code, full.exit_code) == (0, 0)
    assert brief.stdout.splitlines()[3].startswith("No difference.")
    assert ("msAssisted" in brief.stdout, "msAssisted" in full.stdout) == (False, True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([LB, LB, LB], "one capture or two, not 3"),
        ([LB, *["--flow", 1] * 3], "once or twice"),
        ([LB, "--flow", 1, "--flow", 9], "there is no flow 9; it has flows 1 to 6"),
        ([LB, "--flow", 0], "there is no flow 0"),
        ([LB, "missing.pcap"], "missing.pcap"),
        (["-", "-"], "only one capture"),
        ([LB, "-"], "it has no flows"),
    ],
)
def test_bad_usage_is_status_2(arguments, message):
    result = run("diff", *arguments, stdin=pcap([]))
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
