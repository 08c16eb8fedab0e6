"""What differs between systems: code pages, open files, shells, temporary files and Ctrl-C."""

import ast
import errno
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from commands import signed_policy, start
from slotbench import InputError
from slotbench.shell import Outputs, Worker, WorkerLost, command_line

ROOT = Path(__file__).parents[1]
ORDERS = "Order,SKU\n" + "".join(f"{n},{sku}\n" for n in range(20) for sku in "abc"[n % 3 :])
PLAN = "plan", "o.csv", "--out", "p.csv"
pytestmark = pytest.mark.portable


@pytest.fixture(autouse=True)
def folder(write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("o.csv", ORDERS)


def contents():
    return {path.name: path.read_bytes() for path in Path().iterdir()}


def test_redirected_output_is_utf8_whatever_the_code_page(cli, write, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    write("now.csv", "SKU,Location\na,A-01\nb,A-02\nc,B-01\n,B-02\n")
    write("новые.csv", "SKU\nЖ1012\n")
    files = "новые.csv", "--orders", "o.csv", "--current", "now.csv"
    ran = cli("put-away", *files, "-p", "col", "--format", "csv")
    assert ran.out.splitlines()[1].startswith("Ж1012,B-02,"), ran.err
    assert "новые.csv" in ran.err


def test_what_a_worker_prints_is_utf8_too(monkeypatch, capfdbinary):
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    with Worker() as worker:
        worker.call(print, "Ж1012")
    assert capfdbinary.readouterr().err.strip() == "Ж1012".encode()


@pytest.fixture
def hold_open(monkeypatch, request):
    """Keeps a file from being renamed, replaced or removed under any of its names, as Excel does."""

    def hold(name):
        if sys.platform == "win32":
            request.addfinalizer(Path(name).open("rb").close)  # noqa: SIM115
            return
        held = Path(name).stat()

        def refusing(plain):
            def call(*paths, **keywords):
                if any(Path(p).exists() and os.path.samestat(held, Path(p).stat()) for p in paths):
                    raise PermissionError(errno.EACCES, "Access is denied")
                return plain(*paths, **keywords)

            return call

        for operation in ("replace", "rename", "unlink"):
            monkeypatch.setattr(os, operation, refusing(getattr(os, operation)))

    return hold


@pytest.mark.in_process
def test_an_output_that_is_open_elsewhere_is_refused_before_the_work(cli, write, hold_open):
    hold_open(write("p.csv", "an earlier plan"))
    before, ran = contents(), cli(*PLAN)
    assert (ran.code, contents()) == (2, before)
    assert ran.err.startswith("Error: Cannot write p.csv: another program has it open")


@pytest.mark.parametrize("content", ["new", None])
def test_an_output_that_is_opened_during_the_work_leaves_all_as_it_was(write, hold_open, content):
    first, held = write("first.csv", "old"), write("held.csv", "old")
    before = contents()
    with Outputs(first, held) as outputs, pytest.raises(InputError, match="another program"):
        hold_open(held)
        outputs.write({first: "new", Path("added.csv"): "new", held: content})
    assert contents() == before


WORDS = ["Qty<0", "Date!=", "a b", "mcbh[reserved=0.3,classes=3]", ",", "{aisle}-{level}", "it's"]
WORDS += ["R&D|x;y", "(1)", "@home", "#1", "Größe=1", "--where", "007", "50%", r"C:\in\a b.npz"]


@pytest.mark.parametrize("shell", ["sh" if os.name == "posix" else "cmd", "pwsh"])
def test_a_suggested_command_reaches_the_program_word_for_word(write, shell):
    if not shutil.which(shell):
        pytest.skip(f"{shell} is not on the PATH")
    write("echo.py", "import sys; print(ascii(sys.argv[1:]))")
    line = command_line(sys.executable, "echo.py", *WORDS)
    command = [shell, "-NoProfile", "-Command", f"& {line}"] if shell == "pwsh" else line
    printed = subprocess.check_output(command, shell=shell != "pwsh", text=True)
    assert printed.strip() == ascii(WORDS)


@pytest.mark.skipif(os.name != "posix", reason="is about sh")
def test_words_that_sh_would_expand_are_kept_from_it():
    words = ["$HOME", "`id`", 'say "no"', "wow!", "back\\"]
    line = command_line("printf", "%s\\n", *words)
    assert subprocess.check_output(line, shell=True, text=True).splitlines() == words


@pytest.mark.in_process
def test_the_advice_on_negative_quantities_has_double_quotes_and_works(cli, write):
    write("m.csv", "Order,SKU,Qty\n1,a,-1\n1,b,-2\n2,a,-1\n3,c,4\n")
    (advice,) = re.findall(r"give (--where .*)\.", cli("inspect", "m.csv").err)
    assert advice == '--where "Qty<0" --quantity-column none'
    assert '"lines": 3' in cli("inspect", "m.csv", *shlex.split(advice), "--format", "json").out


def test_no_page_or_message_puts_an_argument_in_single_quotes():
    folders = "docs slotbench plugins environments leaderboard examples".split()
    files = [f for each in folders for f in (ROOT / each).rglob("*") if f.suffix in (".py", ".md")]
    pattern = re.compile(r"(?:[ `]--?[a-z][a-z-]*|pip install) '.*|shlex\.(?:join|quote).*")
    found = [
        hit for f in [*files, ROOT / "README.md"] for hit in pattern.findall(f.read_text("utf-8"))
    ]
    assert found == ["shlex.quote(word)"]  # in `command_line` itself


def test_workers_leave_no_temporary_files_however_they_end(tmp_path, monkeypatch):
    (temporary := tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(temporary))
    with Worker() as worker:
        with pytest.raises(WorkerLost):
            worker.call(os._exit, 3)
        worker.call(Worker.report_progress, 7)
        assert worker.progress == 7
    del worker  # Windows keeps the file while its counters can still be read
    assert list(temporary.iterdir()) == []


IN_A_KERNEL = "numba.njit(lambda: (c_raise(2), np.zeros(1)))()"


@pytest.mark.skipif(os.name != "posix", reason="calls the C library's raise")
@pytest.mark.parametrize(
    ("command", "press"),
    [
        (PLAN, IN_A_KERNEL),
        (PLAN, "ctypes.CFUNCTYPE(None)(lambda: signal.raise_signal(2))()"),
        (("run", "-s", "tiny", "--debug"), IN_A_KERNEL),
    ],
    ids=["in a kernel", "in a callback", "under debug"],
)
def test_ctrl_c_in_compiled_code_stops_a_command_quietly(write, command, press):
    top = f"""
        import ctypes, signal, time, numba, numpy as np
        c_raise = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_int)(("raise", ctypes.CDLL(None)))
        def sign():
            {press}
            for _ in range(100):
                time.sleep(0.1)
            os._exit(9)
    """
    write("mine.py", signed_policy("mine", "sign()", top))
    with start(*command, "--plugin", "mine.py", "-p", "mine", stderr=subprocess.PIPE) as ran:
        printed = ran.communicate()[1]
    assert (ran.returncode, Path("p.csv").exists()) == (130, False), printed
    assert not re.search("Error|Traceback|Interrupt", printed)


def test_no_kernel_returns_several_arrays_since_ctrl_c_would_then_be_lost():
    files = [
        f for each in ("slotbench", "plugins", "environments") for f in (ROOT / each).rglob("*.py")
    ]
    nodes = [node for file in files for node in ast.walk(ast.parse(file.read_text("utf-8")))]
    kernels = [n for n in nodes if "kernel" in map(ast.unparse, getattr(n, "decorator_list", ()))]
    assert len(kernels) > 40
    assert [k.name for k in kernels if ast.unparse(k.returns).count("Array") > 1] == []


@pytest.mark.parametrize("module", ["slotbench_envs", "slotbench._routing.optimal"])
def test_a_built_in_plugin_that_fails_to_load_is_an_error_with_its_cause(module):
    script = f"""if True:
        import sys, slotbench
        from slotbench._commands.main import main
        sys.modules[{module!r}] = None
        try:
            slotbench.simulate("tiny", "col")
        except ImportError as error:
            print(error.__cause__.name)
        main(["list"])
    """
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (ran.returncode, ran.stdout, ran.stderr.count("\n")) == (1, f"{module}\n", 1)
    assert re.match(
        rf"Error: slotbench's own plugin .* \(ModuleNotFoundError: .*{module}", ran.stderr
    )
