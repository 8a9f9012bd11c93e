"""The state of the floating-point unit is really changed here, and put back."""

import ctypes
import ctypes.util
import platform
import sys
from contextlib import contextmanager

import pytest

import skewbox
from skewbox._numerics.floating_point import check_environment

# The bits of the rounding modes, then the word of glibc's fenv_t that flushes, and its bits.
MACHINES = {
    "x86_64": ([0x400, 0x800, 0xC00], 7, [0x8000, 0x0040]),
    "aarch64": ([0x400000, 0x800000, 0xC00000], 0, [0x1000000]),
}
if sys.platform != "linux" or platform.machine() not in MACHINES:
    pytest.skip("the layout of fenv_t is not known here", allow_module_level=True)
MODES, CONTROL, FLUSHES = MACHINES[platform.machine()]
libm = ctypes.CDLL(ctypes.util.find_library("m"))


@contextmanager
def changed(mode=0, flush=0):
    saved, state = (ctypes.c_uint32 * 16)(), (ctypes.c_uint32 * 16)()
    libm.fegetenv(saved)
    libm.fegetenv(state)
    state[CONTROL] |= flush
    try:
        assert libm.fesetenv(state) == 0 and libm.fesetround(mode) == 0
        yield
    finally:
        libm.fesetenv(saved)


@pytest.mark.parametrize("mode", MODES)
def test_a_changed_rounding_mode_is_refused(mode):
    with pytest.raises(skewbox.SkewboxError, match="rounding mode"), changed(mode=mode):
        check_environment()
    check_environment()


@pytest.mark.parametrize("flush", FLUSHES)
def test_flushed_subnormals_are_refused(flush):
    with pytest.raises(skewbox.SkewboxError, match="flush-to-zero"), changed(flush=flush):
        check_environment()
    check_environment()


def test_a_solve_refuses_to_start():
    model = skewbox.parse("variables x in [0, 1]; minimize x;")
    model.solve(arithmetic="numpy")  # so that nothing is imported under the wrong mode
    with pytest.raises(skewbox.SkewboxError, match="rounding mode"), changed(mode=MODES[0]):
        model.solve(arithmetic="numpy")
