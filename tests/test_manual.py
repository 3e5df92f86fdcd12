"""The manual's examples run, its links lead somewhere, and its list of keys is the schema's."""

import re
import runpy
import shlex
import signal
import sys
from pathlib import Path

import matplotlib
import pytest

from alphard.cli.main import main
from alphard.workflows import commands
from alphard.workflows.config_file import build_config

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
TUTORIALS = {
    text.partition("\n")[0]: re.findall(r"```(sh|python)\n(.*?)```", text, re.DOTALL)
    for text in (DOCS / "tutorials.md").read_text(encoding="utf-8").split("\n## ")[1:]
}
COARSE = {
    "grid": {"zones": 12, "bin_width": "5000km/s", "time_step": 0.3},
    "lightcurve": {"earliest_start": "8d"},
    "spectrum": {"zones": 16, "bin_width": "2500km/s"},
    "gamma": {"packets": 4000},
    "explosion": {"zones": 64, "network": "small"},
    "flow": {"zones": 30, "halvings": 0, "grey_step": 0.03},
    "wind": {"depths": 30, "shells": 4, "profiles": "sobolev", "bin_width": "500km/s"},
}
PHOTOMETRY = "mjd,band,mag\n51300,B,13.2\n51305,B,12.5\n51305,V,12.6\n51310,V,12.4\n"


@pytest.fixture
def shell(monkeypatch, tmp_path, capsys):
    """Runs a command line in a folder of its own. Every run, from Python too, is coarse."""
    execute = commands.execute

    def coarsely(config, *rest):
        tables = {
            name: {key: value for key, value in table.items() if value is not None}
            | {key: value for key, value in COARSE.get(name, {}).items() if key in table}
            for name, table in config.in_use().items()
        }
        return execute(build_config(tables, {}), *rest)

    def call(line):
        command, _, file = line.partition(" > ")
        monkeypatch.setattr(sys, "argv", shlex.split(command))
        with pytest.raises(SystemExit) as stop:
            main()
        printed = capsys.readouterr()
        assert stop.value.code == 0, printed.err
        if file:
            Path(file).write_text(printed.out, encoding="utf-8")

    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(commands, "execute", coarsely)
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    Path("observed.csv").write_text(PHOTOMETRY, encoding="utf-8")
    return call


@pytest.mark.filterwarnings("ignore::alphard.AlphardWarning", "error::alphard.ConvergenceWarning")
@pytest.mark.parametrize("title", TUTORIALS)
def test_a_tutorial_runs_and_converges(title, shell):
    assert TUTORIALS[title]
    for language, block in TUTORIALS[title]:
        if language == "python":
            exec(block, {})
        else:
            for line in block.splitlines():
                shell(line)


def test_the_list_of_keys_is_that_of_the_schema():
    script = runpy.run_path(str(DOCS / "configuration.py"))
    assert script["PAGE"].read_text(encoding="utf-8") == script["text"]()


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(DOCS.glob("*.md"))], ids=lambda p: p.name
)
def test_links_lead_to_a_file_and_a_heading(page):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", page.read_text(encoding="utf-8")):
        name, _, anchor = link.partition("#")
        target = page.parent / (name or page.name)
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link
