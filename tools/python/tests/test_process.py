"""The package among threads, signals, forks and other languages."""

import concurrent.futures
import re
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
import pytest
from conftest import ROOT

import bucy

# A fit that is told to iterate without end.
ENDLESS = """
drawn = bucy.simulate("pendulum", rows=20000)
work = lambda **options: bucy.smooth("pendulum", drawn, iterations=10**9, **options)
"""


def python(script):
    head = "import bucy, os, signal, sys, threading, time, numpy as np\n"
    done = subprocess.run(
        [sys.executable, "-c", head + textwrap.dedent(script)], capture_output=True, text=True, timeout=300, check=False
    )
    assert done.returncode == 0, done.stderr
    return done


def test_other_threads_run_and_ctrl_c_interrupts():
    # The signal can only be sent if the GIL is free.
    done = python(
        ENDLESS
        + """
threading.Timer(1.5, os.kill, (os.getpid(), signal.SIGINT)).start()
try:
    work(progress=True)
except KeyboardInterrupt:
    print(len(bucy.smooth("pendulum", drawn)))
"""
    )
    assert done.stdout == "20000\n" and re.search(r"\d s  \w+", done.stderr)


def test_the_process_may_end_during_a_call():
    assert python(ENDLESS + "threading.Thread(target=work, daemon=True).start(); time.sleep(0.3)").stderr == ""


def test_a_fork_works_before_the_first_use_and_says_why_not_after_it():
    done = python("""
        def in_child():
            if os.fork() == 0:
                try:
                    print(bucy.smooth("random-walk", {"t": [0], "z": [4]}).means)
                except bucy.Error as fault:
                    print(fault, kept.means)
                sys.exit()
            assert os.wait()[1] == 0
        in_child()
        kept = bucy.smooth("random-walk", {"t": [0], "z": [5]})
        in_child()
    """)
    assert re.fullmatch(r"\[\[4.\]\]\n.*forked.*spawn.* \[\[5.\]\]\n", done.stdout)


def test_threads_share_a_model(tank, readings):
    frames = [readings(200, seed) for seed in range(16)]
    with concurrent.futures.ThreadPoolExecutor(8) as pool:
        for frame, result in zip(frames, pool.map(lambda frame: bucy.smooth(tank, frame), frames), strict=True):
            np.testing.assert_array_equal(result.means, bucy.smooth(tank, frame).means)


def test_arrays_outlive_their_result(walk):
    random = np.random.default_rng(1)
    smooth = lambda: bucy.smooth(walk, {"t": np.arange(1e4), "z": random.normal(size=10**4)}).means
    means = smooth()
    copy = means.copy()
    for _ in range(20):
        smooth()
    np.testing.assert_array_equal(means, copy)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_ten_thousand_calls_leak_nothing():
    done = python("""
        model, data = bucy.Model("random-walk"), {"t": np.arange(100.0), "z": np.sin(np.arange(100))}
        def resident(calls):
            least = np.inf
            for call in range(calls):
                bucy.smooth(model, data).table
                if call % 10 == 0:
                    try:
                        bucy.smooth(bucy.Model("random-walk"), {"t": [1, 0], "z": [0, 0]})
                    except bucy.DataError:
                        pass
                if call > calls - 1000:
                    least = min(least, int(open("/proc/self/statm").read().split()[1]) * os.sysconf("SC_PAGE_SIZE"))
            return least
        print(-resident(3000) + resident(10000))
    """)
    # A result's numbers alone would leave 16 MB.
    assert int(done.stdout) < 4e6


def compiled(source, tmp_path):
    package = Path(bucy.__file__).parent
    flags = [
        "-std=c99",
        "-Wall",
        "-Wextra",
        "-Werror",
        "-pedantic",
        f"-I{ROOT}/tools/libbucy",
        f"-L{package}",
        f"-Wl,-rpath,{package}",
    ]
    subprocess.run(["cc", source, *flags, "-lbucy", "-o", tmp_path / "program"], check=True)
    return tmp_path / "program"


def test_a_c_program_gives_the_commands_numbers(examples, command, tmp_path):
    printed = subprocess.run([compiled("nile.c", tmp_path)], capture_output=True, text=True, check=True).stdout
    np.testing.assert_allclose(np.loadtxt(printed.splitlines(), delimiter=","), command("smooth nile.toml nile.csv"), rtol=1e-12)


def test_misuse_of_the_c_library_gives_errors(tmp_path):
    done = subprocess.run(
        [compiled(ROOT / "tools/libbucy/testdata/misuse.c", tmp_path)], capture_output=True, text=True, check=False
    )
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
