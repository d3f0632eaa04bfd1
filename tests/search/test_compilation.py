"""What the code assumes about numba, tried on a small kernel in processes of its own."""

import _thread
import os
import re
import signal
import subprocess
import sys
import textwrap
import threading
from pathlib import Path

import numpy as np
import pytest
import slow

import blockfactorial
from blockfactorial.search.regular import algebra, scanner
from blockfactorial.search.regular.assignment import embedding, groupings
from blockfactorial.search.runtime import bits, jit
from blockfactorial.search.runtime.fingerprint import field_names, fingerprint
from blockfactorial.search.runtime.interpreting import exactly
from blockfactorial.search.runtime.jit import held_interrupts

HELPER = """
from blockfactorial.search.runtime.jit import jitable

@jitable
def step(value):
    return value + 1
"""
KERNEL = """
from helper import step

def kernel(value):
    return step(value)
"""
START = """
import signal, sys
from pathlib import Path
from blockfactorial.search.runtime import jit
from kernel import kernel
signal.signal(signal.SIGINT, signal.default_int_handler)  # nohup ignores it
"""
ANSWER = "print(jit.call(kernel, 1))"
INTERRUPT_THE_IMPORT = """
class Interrupter:
    def find_spec(self, name, path, target=None):
        if name == "numba.core.cpu":
            sys.meta_path.remove(self)
            signal.raise_signal(signal.SIGINT)
sys.meta_path.insert(0, Interrupter())
"""


@pytest.fixture
def python(tmp_path):
    """Runs statements in a new process; gives its output, and whether it compiled."""
    (tmp_path / "helper.py").write_text(HELPER)
    (tmp_path / "kernel.py").write_text(KERNEL)

    def run(*statements, code=0, **variables):
        script = "\n".join([START, *map(textwrap.dedent, statements)])
        variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "NUMBA_DISABLE_JIT": "0"} | variables
        command = [sys.executable, "-B", "-c", script]
        done = subprocess.run(command, cwd=tmp_path, env=variables, capture_output=True, text=True, timeout=200)
        assert done.returncode == code, done.stderr
        assert "Traceback" not in done.stderr
        assert "not tuned" not in done.stderr
        return done.stdout.split(), "compiling" in done.stderr

    return run


# Forgetting the machine code makes the next call go to the cache, as a new process would.
DAMAGE = """
def answer_and_hits():
    jit.MACHINE_CODE.clear()
    print(jit.call(kernel, 1), len(jit.MACHINE_CODE[kernel].stats.cache_hits))
answer_and_hits()
for pattern, length in [("*.nbi", 0), ("*.nbi", 40), ("*.nbc", 100)]:
    [path] = Path("cache").rglob(pattern)
    path.write_bytes(path.read_bytes()[:length])
    answer_and_hits()
    answer_and_hits()
"""
FULL_DISK = """
from numba.core.caching import IndexDataCacheFile
def refuse(*arguments):
    raise OSError(28, "No space left on device")
IndexDataCacheFile._open_for_write = refuse
for path in Path("cache").rglob("*.nbi"):
    path.write_bytes(b"")
answer_and_hits()
for path in Path("cache").rglob("*.nbi"):
    path.unlink()
answer_and_hits()
"""


def test_a_damaged_cache_is_repaired_and_a_full_disk_survived(python):
    output, _ = python(DAMAGE, FULL_DISK)
    compiled, loaded = ["2", "0"], ["2", "1"]
    assert output == compiled + (compiled + loaded) * 3 + compiled * 2


def test_a_file_changed_under_an_open_process_leaves_no_stale_cache(python):
    edit = "Path('helper.py').write_text(Path('helper.py').read_text().replace('+ 1', '+ 7'))"
    assert python(edit, ANSWER) == (["2"], True)
    assert python(ANSWER) == (["8"], True)
    assert python(ANSWER) == (["8"], False)


def test_a_name_covers_what_the_kernel_reaches_and_no_more(monkeypatch):
    before = fingerprint(scanner._scan), fingerprint(embedding.embed)
    monkeypatch.setattr(embedding, "NONE", 5)
    assert fingerprint(scanner._scan) == before[0]
    assert fingerprint(embedding.embed) != before[1]
    assert field_names((embedding.new_work(2),)) != field_names((tuple(embedding.new_work(2)),))


def test_ctrl_c_while_numba_is_imported(python):
    attempt = """
        try:
            jit.call(kernel, 1)
        except KeyboardInterrupt:
            print("interrupted")
    """
    assert python(INTERRUPT_THE_IMPORT, attempt, ANSWER)[0] == ["interrupted", "2"]
    arguments = ["build", "--runs", "16", "--dry-run"]
    command = f"from blockfactorial._cli.main import main; sys.exit(main({arguments}))"
    python(INTERRUPT_THE_IMPORT, command, code=130)


@pytest.mark.parametrize("handler", [signal.SIG_IGN, signal.default_int_handler])
def test_holding_ctrl_c_leaves_the_handler_as_it_was(handler):
    steps = []
    original = signal.signal(signal.SIGINT, handler)
    try:
        with held_interrupts():
            signal.raise_signal(signal.SIGINT)
            steps.append("went on")
    except KeyboardInterrupt:
        steps.append("interrupted")
    finally:
        assert signal.signal(signal.SIGINT, original) is handler
    assert steps == (["went on"] if handler is signal.SIG_IGN else ["went on", "interrupted"])


# A real kernel's parts: nested helpers, both instructions on bits, and a stop flag that another thread raises.
ON_PUBLIC_INTERFACES = """
import numpy as np
from blockfactorial.search.runtime.bits import hadamard, lowest, popcount
def transform(values, control):
    hadamard(values)
    values[0] = popcount(-values[0]) + lowest(values[2])
    while not jit.exhausted(control, 0):
        pass
    return jit.STOPPED
values = np.array([1, 2, 3, 4])
with warnings.catch_warnings(record=True) as caught:
    print(jit.Clock(0.05).run(transform, values), *values, any("slower" in str(w.message) for w in caught))
"""


@pytest.mark.parametrize(
    ("change", "warns"),
    [
        ("import numba.core.codegen as codegen; del codegen.JITCodeLibrary", False),
        ("from blockfactorial.search.runtime import tuning; tuning._HelperLibrary.codegen = None", True),
        ("from blockfactorial.search.runtime import tuning; tuning._KernelLibrary._optimize_final_module = None", True),
    ],
)
def test_numba_may_change_its_private_parts(python, change, warns):
    output, _ = python("import warnings", change, ON_PUBLIC_INTERFACES)
    assert output == [str(jit.STOPPED), "64", "-2", "-4", "0", str(warns)]


def test_one_module_holds_the_private_parts_of_numba():
    public = {"numba", "numba.types", "numba.core.event", "numba.extending.intrinsic", "numba.extending.overload"}
    users = set()
    for path in [*Path(jit.__file__).parents[1].rglob("*.py"), *Path(blockfactorial.__file__).parent.rglob("*.py")]:
        text = path.read_text(encoding="utf-8")
        names = set(re.findall(r"import (numba[\w.]*)", text))
        for module, members in re.findall(r"from (numba[\w.]*) import (.*)", text):
            names |= {f"{module}.{member}" for member in members.split(", ")}
        if names - public:
            users.add(path.name)
    assert users == {"tuning.py"}


def test_numba_disable_jit(python):
    scan = "import blockfactorial as bf; print(*bf.scan('ABCF, ABDEG', block_size=4).n_estimable)"
    expected = groupings.inequivalent_groupings([1, 2, 4, 8, 16, 7, 27], 5, 2, 1)
    counts = [str(len(slow.estimable(*layout))) for layout in expected]
    assert python(ANSWER, scan, NUMBA_DISABLE_JIT="1") == (["2", *counts], False)


def overflowing(values, narrow):
    total = bits.mix(values[0]) + (values[1] << 62) + bits.popcount(-values[1]) + bits.lowest(0)
    total *= 0x2545F4914F6CDD1D
    return total - (values[0] > 0) + ((values[0] > 0) + (values[1] > 0)) + narrow[0] * narrow[0]


def test_interpreting_gives_the_arithmetic_of_machine_code():
    arguments = np.array([2**62, 3]), np.array([60_000], np.uint16)
    assert exactly(overflowing)(*arguments) == jit.call(overflowing, *arguments)
    star = embedding.make_pattern(algebra.graph_of([(0, leaf) for leaf in range(1, 64)], 64))
    host, work = bits.as_words(algebra.graph_of([(63, v) for v in range(63)], 64)), embedding.new_work(64)
    assert exactly(embedding.embed)(star, host, work, jit.new_control()) == jit.FOUND
    assert work.image[0] == 63


def failing(control):
    raise ValueError("from the kernel")


def test_an_error_in_a_kernel_reaches_the_caller(monkeypatch):
    monkeypatch.setitem(jit.MACHINE_CODE, failing, failing)
    with pytest.raises(ValueError, match="from the kernel"):
        jit.Clock(60).run(failing)


def spin(control):
    while not jit.exhausted(control, 0):
        pass
    return jit.STOPPED


def test_a_kernel_that_would_never_end_is_stopped():
    assert jit.Clock(0.05).run(spin) == jit.STOPPED
    # Under nohup SIGINT is ignored. Should the interrupt be lost even so, the clock ends the test.
    original = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            threading.Timer(0.05, _thread.interrupt_main).start()
            jit.Clock(30).run(spin)
    finally:
        signal.signal(signal.SIGINT, original)
