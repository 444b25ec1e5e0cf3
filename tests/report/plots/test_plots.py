"""What holds for every plot."""

import io
import os
import subprocess
import sys
from random import Random

import matplotlib
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import rrlp_pcap
from rrlp_pcap.report.plots import Plots
from tests.support import pdus
from tests.support import pycrate_oracle as pycrate
from tests.support.captures import LB, ROOT, read_octets, read_pdus
from tests.support.flows import capture_of
from tests.support.plots import texts

each_plot = pytest.mark.parametrize("name", [name for name in vars(Plots) if not name.startswith("_")])
SAMPLE = rrlp_pcap.read(LB)


@each_plot
def test_it_draws_in_the_axes_given_and_touches_nothing_else(name, ax):
    settings, figures = matplotlib.rcParams.copy(), pyplot.get_fignums()
    assert getattr(SAMPLE.flow(1).plot, name)(ax) is ax
    assert ax.get_title("left")
    assert (matplotlib.rcParams.copy(), pyplot.get_fignums(), ax.figure.axes) == (settings, figures, [ax])


@each_plot
def test_without_flows_it_is_a_sentence_and_no_frame(name, ax):
    getattr(read_octets(capture_of()).plot, name)(ax)
    assert (texts(ax), ax.axison) == (["There are no flows."], False)


@each_plot
def test_any_pdus_can_be_drawn(name, ax, any_pdus):
    getattr(any_pdus.plot, name)(ax).figure.savefig(io.BytesIO(), format="svg")
    assert ax.get_title("left") or texts(ax)[0].endswith(".")


@pytest.fixture(scope="module")
def any_pdus():
    random = Random(5)
    return read_pdus(*(pycrate.encoded(pycrate.random_value(random)) for _ in range(12)), b"\xff", pdus.request())


def test_a_flow_without_the_data_gives_the_reason(ax):
    SAMPLE.flow(2).plot.cn0(ax)
    assert (texts(ax), ax.axison) == (["Flow 2: No satellite was measured."], False)


def test_a_whole_capture_draws_the_first_flow_with_the_data_and_says_which(ax):
    assert SAMPLE.plot.cn0(ax).get_title("left") == "Flow 1 of 6: Signal strength"
    assert SAMPLE.plot.ladder(Figure().add_subplot()).get_title("left").startswith("Flow 6 of 6: unanswered")


def test_it_makes_its_own_figure_without_a_display(tmp_path):
    program = f"import sys, rrlp_pcap; rrlp_pcap.read({str(LB)!r}).flow(1).plot.sky().figure.savefig(sys.argv[1])"
    environment = {name: value for name, value in os.environ.items() if "DISPLAY" not in name and name != "MPLBACKEND"}
    subprocess.run([sys.executable, "-c", program, tmp_path / "sky.png"], cwd=ROOT, env=environment, check=True)
    assert (tmp_path / "sky.png").read_bytes().startswith(b"\x89PNG")
