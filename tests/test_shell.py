import shlex
import subprocess
import sys
from types import SimpleNamespace

import psutil
import pytest
from click.testing import CliRunner

from arssn_bench import shell
from arssn_bench.cli import main
from arssn_bench.datasets.messages import option

AWKWARD = ["my data.csv", ",", "", "it's", "$5", 'a "b"', "20%", "%PATH%", "C:\\my data\\", "a&b|c", "größe", "-1"]


@pytest.fixture
def on_windows(monkeypatch):
    """Pretend that this is Windows, and that these programs started this one, the nearest first."""

    def on_windows(*names):
        parents = [SimpleNamespace(name=lambda name=name: name) for name in names]
        monkeypatch.setattr(shell, "sys", SimpleNamespace(platform="win32"))
        monkeypatch.setattr(psutil.Process, "parents", lambda self: parents)
        shell._windows_quoting.cache_clear()

    yield on_windows
    shell._windows_quoting.cache_clear()


@pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX shell")
def test_a_posix_shell_gets_back_every_word():
    line = shell.command_line(["printf", "%s\\n", *AWKWARD])
    assert subprocess.check_output(["sh", "-c", line], encoding="utf-8").splitlines() == AWKWARD


@pytest.mark.parametrize(
    ("word", "in_cmd", "in_powershell"),
    [
        ("C:\\data\\größe.csv", "C:\\data\\größe.csv", "C:\\data\\größe.csv"),
        ("20%", "20%", "20%"),
        ("my data.csv", '"my data.csv"', '"my data.csv"'),
        (",", '","', '","'),
        ("", '""', '""'),
        (".[formats]", '".[formats]"', '".[formats]"'),
        ("it's a&b", '"it\'s a&b"', '"it\'s a&b"'),
        ("it's in $", '"it\'s in $"', "'it''s in $'"),
        ('5" disk', '"5"" disk"', "'5\" disk'"),
        ("a %PATH%", '"a "^%"PATH"^%', '"a %PATH%"'),
        ("my data\\", '"my data\\\\"', '"my data\\"'),
    ],
)
def test_windows_shells_get_their_own_quotes(word, in_cmd, in_powershell, on_windows):
    on_windows("arssn-bench.exe", "cmd.exe", "powershell.exe")
    assert shell.command_line([word]) == in_cmd
    on_windows("python.exe", "PowerShell.exe", "cmd.exe")
    assert shell.command_line([word]) == in_powershell


def test_git_bash_on_windows_is_a_posix_shell(on_windows):
    on_windows("bash.exe", "explorer.exe")
    assert shlex.split(shell.command_line(AWKWARD)) == AWKWARD


def test_advice_on_windows_has_no_single_quotes(on_windows, tmp_path, monkeypatch):
    on_windows("explorer.exe")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my data.csv").write_text("a,my note,label\n1,,0\n2,,1\n")
    refusal = CliRunner().invoke(main, ["data", "info", "my data.csv"]).stderr
    assert refusal.splitlines()[-1] == '  arssn-bench data info "my data.csv" --ignore-column "my note"'
    assert option("decimal", ",") == '`decimal: ","` (--decimal ",")'
