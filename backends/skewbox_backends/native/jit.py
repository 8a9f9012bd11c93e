"""The three ways to compile a function: `inline`, `shared` and `kernel`.

All three follow IEEE 754 to the letter (no fastmath; division by zero gives an infinity), check no
index, and cannot allocate: callers pass the arrays in. `shared` and `kernel` compile, or load from
the cache, when they decorate, so what such a function calls must be defined above it. Compiled
code passes arguments by position only.

This is the one module that relies on Numba's internals.
"""

from __future__ import annotations

import functools
import hashlib
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal, TypeVar, cast

import llvmlite
import numba
from llvmlite import binding, ir
from numba.core import cgutils, compiler, config, serialize, sigutils, types
from numba.core.caching import NullCache
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import CPUDispatcher, cpu_target
from numba.core.runtime import rtsys
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from skewbox_backends.native import cache

Function = TypeVar("Function", bound=Callable[..., Any])

_UNKNOWN = "a kernel met an operation that it does not know"
_OPTIONS: dict[str, Any] = {
    "nopython": True,
    "fastmath": False,
    "error_model": "numpy",
    "_nrt": False,
    "no_cfunc_wrapper": True,
    "no_cpython_wrapper": True,
    "no_rewrites": True,
}


def readonly(dtype: Any, dimensions: int, layout: Literal["C", "F", "A"] = "C") -> Any:
    """For signatures: an array that is only read. Writable arrays match it too."""
    return types.Array(dtype, dimensions, layout, readonly=True)


def inline(function: Function) -> Function:
    """A small helper, which LLVM copies into each caller.

    It is typed once for each list of argument types. For Python it stays a plain function.
    """
    _source_key(function)  # read the sources now, while they are what Python imported

    @functools.cache
    def specialise(arguments: tuple[Any, ...]) -> Any:
        flags: Any = compiler.Flags()
        cpu_target.options.parse_as_flags(flags, {**_OPTIONS, "forceinline": True})
        flags.no_compile = True
        flags.enable_pyobject = flags.enable_looplift = False
        context = cpu_target.target_context
        library = _InlinedLibrary(context.codegen(), function.__qualname__)
        return compiler.compile_extra(
            cpu_target.typing_context, context, function, arguments, None, flags, {}, library
        )

    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        compiled = specialise(signature.args)
        context.add_linking_libs([compiled.library])
        return context.call_internal(builder, compiled.fndesc, signature, arguments)

    _declare(function, lambda arguments: specialise(arguments).signature, call)
    return function


def shared(signature: Any) -> Callable[[Function], Function]:
    """A large function that is compiled once, and that its callers reach through a symbol.

    They neither link nor optimise it again. A call from Python compiles a `kernel` of it.
    """
    arguments, result = sigutils.normalize_signature(signature)

    def decorate(function: Function) -> Function:
        (compiled,) = _compile(function, signature, _OPTIONS).overloads.values()
        declared = (result or compiled.signature.return_type)(*arguments)
        symbol = f"skewbox.{function.__module__}.{function.__qualname__}.{_source_key(function)}"
        address = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
        binding.add_symbol(symbol, address)

        def call(context: Any, builder: Any, _: Any, values: Any) -> Any:
            convention = context.call_conv
            prototype = convention.get_function_type(declared.return_type, arguments)
            callee = cgutils.get_or_insert_function(builder.module, prototype, symbol)
            status, value = convention.call_function(
                builder, callee, declared.return_type, arguments, values
            )
            with cgutils.if_unlikely(builder, status.is_error):
                convention.return_status_propagate(builder, status)
            return value

        entry_point = functools.cache(lambda: kernel(signature)(function))

        @functools.wraps(function)
        def stub(*values: Any) -> Any:
            return entry_point()(*values)

        def match(given: tuple[Any, ...]) -> Any:
            return cpu_target.typing_context.resolve_overload(stub, [declared], given, {})

        _declare(stub, match, call)
        return cast(Function, stub)

    return decorate


def kernel(signature: Any, *, allocates: bool = False) -> Callable[[Function], Function]:
    """An entry point for Python, which runs without the GIL.

    `allocates` lets its own body create arrays, at the price of loading Numba's runtime.
    """
    options = {**_OPTIONS, "nogil": True, "no_cpython_wrapper": False, "_nrt": allocates}

    def decorate(function: Function) -> Function:
        if allocates:
            rtsys.initialize(cpu_target.target_context)
        return cast(Function, _compile(function, signature, options))

    return decorate


def callback(function: Function) -> Function:
    """A Python function of two integers and two floats, which kernels call for an integer.

    They hold the GIL meanwhile. If it raises an exception, so does the kernel.
    """
    symbol = f"skewbox.{function.__module__}.{function.__qualname__}"
    binding.add_symbol(symbol, id(function))
    declared = types.int64(types.int64, types.int64, types.float64, types.float64)

    def call(context: Any, builder: Any, _: Any, values: Any) -> Any:
        python = context.get_python_api(builder)
        gil = python.gil_ensure()
        boxes = [*map(python.long_from_longlong, values[:2])]
        boxes += map(python.float_from_double, values[2:])
        target = builder.bitcast(_external(builder, symbol), python.pyobj)
        answer = python.call_function_objargs(target, boxes)
        for box in boxes:
            python.decref(box)
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, answer)):
            python.gil_release(gil)
            context.call_conv.return_exc(builder)
        result = python.long_as_longlong(answer)
        python.decref(answer)
        python.gil_release(gil)
        return result

    _declare(function, lambda _: declared, call)
    return function


def address_of(symbol: str, array: Any) -> Callable[[], int]:
    """A function that tells kernels where an array is, though they come from another process."""

    def address() -> int:
        return array.ctypes.data

    def call(context: Any, builder: Any, *_: Any) -> Any:
        return builder.ptrtoint(_external(builder, symbol), ir.IntType(64))

    binding.add_symbol(symbol, address())
    _declare(address, lambda _: types.int64(), call)
    return address


def expect(known: bool) -> None:
    """Stop a kernel with an error, unless the operation in hand is one that it knows."""
    if not known:
        raise ValueError(_UNKNOWN)


def _emit_expect(context: Any, builder: Any, _: Any, values: Any) -> Any:
    with cgutils.if_unlikely(builder, builder.not_(values[0])):
        context.call_conv.return_user_exc(builder, ValueError, (_UNKNOWN,))
    return context.get_dummy_value()


def _external(builder: Any, symbol: str) -> Any:
    """Memory of unknown size that the linker finds by name."""
    known = builder.module.globals.get(symbol)
    return known or ir.GlobalVariable(builder.module, ir.ArrayType(ir.IntType(8), 0), symbol)


def _declare(function: Any, match: Callable[[tuple[Any, ...]], Any], call: Any) -> None:
    """Tell Numba the signature that `match`es a call of `function`, and how to emit the `call`."""

    class Template(AbstractTemplate):
        key = staticmethod(function)

        def generic(self, arguments: Any, keywords: Any) -> Any:
            return None if keywords else match(tuple(map(types.unliteral, arguments)))

    infer_global(function, types.Function(Template))
    lower_builtin(function, types.VarArg(types.Any))(call)


_declare(expect, lambda _: types.void(types.boolean), _emit_expect)


class _InlinedLibrary(JITCodeLibrary):
    """Code that runs only inside its callers, and so needs no machine code of its own."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def _compile(function: Any, signature: Any, options: dict[str, bool]) -> Any:
    dispatcher: Any = CPUDispatcher(function, targetoptions=dict(options))
    sources = _source_key(function)
    if sources is not None and function.__closure__ is None:
        identity = (function.__module__, function.__qualname__, function.__code__.co_firstlineno)
        facts = (sources, identity, str(signature), options, _toolchain())
        dispatcher._cache = _CacheEntry(hashlib.sha256(repr(facts).encode()).hexdigest())
    dispatcher.compile(signature)
    dispatcher.disable_compile()
    return dispatcher


def _source_key(function: Any) -> str | None:
    return _file_key(function.__globals__.get("__file__", ""))


@functools.cache
def _file_key(file: str) -> str | None:
    try:
        return cache.source_key(Path(file))
    except OSError:  # with no source to check it against, nothing is cached
        return None


def _toolchain() -> tuple[object, ...]:
    machine = cpu_target.target_context.codegen().magic_tuple()
    versions = (sys.version, numba.__version__, llvmlite.__version__)
    settings = [getattr(config, name) for name in ("OPT", "BOUNDSCHECK", "LOOP_VECTORIZE")]
    return machine, versions, settings


class _CacheEntry(NullCache):
    """Unlike Numba's own cache, it loads a function without first importing the whole compiler."""

    def __init__(self, key: str) -> None:
        self.key = key

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        payload = cache.load(self.key)
        if payload is None:
            _say_once("compiling kernels; this happens once")
            return None
        return compiler.CompileResult._rebuild(target_context, *pickle.loads(payload))

    def save_overload(self, sig: Any, cres: Any) -> None:
        if cres.library.has_dynamic_globals:  # it holds addresses of this process
            return
        if not cache.store(self.key, serialize.dumps(cres._reduce())):
            _say_once("cannot save the kernels; set SKEWBOX_CACHE_DIR to a writable folder")


@functools.cache
def _say_once(message: str) -> None:
    if sys.stderr is not None:
        print(f"skewbox: {message}", file=sys.stderr, flush=True)
