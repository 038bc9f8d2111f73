"""A kernel's LLVM IR is compiled for this processor with llvmlite, registered with XLA, and printed on request."""

import hashlib
import os
import re
import sys
import threading
from ctypes import CFUNCTYPE, c_void_p, sizeof
from functools import cache
from importlib.resources import files
from string import Template
from types import ModuleType
from typing import TYPE_CHECKING, Literal, NamedTuple

import jax

from resjax._engine.cpu import ffi
from resjax._engine.graph import NoKernel
from resjax._errors import one_of

if TYPE_CHECKING:
    from llvmlite.binding import ExecutionEngine, TargetMachine

Listing = Literal["ir", "asm"]

_PRINT_VARIABLE = "RESJAX_PRINT_KERNEL"
_LISTINGS: dict[str, Listing] = {"ir": "ir", "1": "ir", "asm": "asm"}

_HASH_DIGITS = 24
_IMPLICIT_CALLS = {"fmod", "sincos", "exp2", "ldexp", "memcpy", "memset", "__chkstk"}  # that LLVM may add by itself
_KERNEL_OPTIMIZATION_LEVEL = 2
_DISPATCHER_OPTIMIZATION_LEVEL = 0  # it does too little to repay more

# XLA calls a kernel's handler, which passes the kernel's `@work` to the dispatcher that all kernels share.
_HANDLER = """
declare ptr @resjax_dispatch(ptr, ptr)
define ptr @handler(ptr %frame) nounwind {
  %error = call ptr @resjax_dispatch(ptr %frame, ptr @work)
  ret ptr %error
}
"""

_lock = threading.Lock()
# An engine owns its machine code, which must outlive every program that calls it. So none is ever dropped.
_engines: dict[str, "ExecutionEngine"] = {}


def register_kernel(ir: str, listing: Listing | None) -> str:
    """Compile the function `@work`, and return the name by which XLA calls it. A new kernel is printed if asked.

    The name is a hash of the code, so that a program from JAX's compilation cache finds its kernel. That cache never
    holds a kernel: JAX lowers a program before it looks there, so each process comes here for each kernel it uses.
    """
    name = f"resjax_{hashlib.sha256(ir.encode()).hexdigest()[:_HASH_DIGITS]}"
    with _lock:
        if name not in _engines:
            if listing is not None:
                _print_kernel(name, ir, listing)  # first, so that IR which LLVM refuses can still be read
            _load_dispatcher()
            engine = _compile(ir + _HANDLER, _KERNEL_OPTIMIZATION_LEVEL)
            handler = CFUNCTYPE(c_void_p, c_void_p)(engine.get_function_address("handler"))
            jax.ffi.register_ffi_target(name, jax.ffi.pycapsule(handler), platform="cpu")
            _engines[name] = engine
    return name


def requested_listing() -> Listing | None:
    """Return the form in which `RESJAX_PRINT_KERNEL` asks for kernels to be printed, or None if it is not set."""
    setting = os.environ.get(_PRINT_VARIABLE)
    if not setting:
        return None
    return _LISTINGS[one_of(_PRINT_VARIABLE, setting, _LISTINGS)]


def _print_kernel(name: str, ir: str, listing: Listing) -> None:
    """Print a kernel to standard error, under a comment that has its name."""
    if listing == "ir":
        text = f"; kernel {name}\n{ir}"
    else:
        assembly = _target_machine(_KERNEL_OPTIMIZATION_LEVEL).emit_assembly(_llvm().parse_assembly(ir))
        text = f"# kernel {name}\n{assembly}"
    print(text, file=sys.stderr, flush=True)


def vector_bytes() -> int:
    """Return the size of this processor's widest vectors."""
    features = _host_processor().features.split(",")
    if "+avx512f" in features:
        return 64
    if "+avx" in features:
        return 32
    return 16


@cache
def _llvm() -> ModuleType:
    """Load and start llvmlite, or raise `NoKernel` if kernels cannot be made on this machine."""
    try:
        from llvmlite import binding
    except (ImportError, OSError) as error:
        raise NoKernel(f"llvmlite cannot be loaded ({error})") from None
    if sizeof(c_void_p) != 8:
        raise NoKernel("this is no 64-bit machine")
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    return binding


class _Processor(NamedTuple):
    """This describes a processor in LLVM's words."""

    name: str
    features: str  # such as "+avx,+avx2,-avx512f"


@cache
def _host_processor() -> _Processor:
    llvm = _llvm()
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # some systems do not tell the features, and the name implies them
        features = ""
    return _Processor(llvm.get_host_cpu_name(), features)


def _target_machine(optimization_level: int) -> "TargetMachine":
    """Return a new code generator for this processor. An engine takes over the one that it is given."""
    llvm = _llvm()
    processor = _host_processor()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(processor.name, processor.features, opt=optimization_level, jit=True)


def _compile(ir: str, optimization_level: int) -> "ExecutionEngine":
    """Return an engine that holds the machine code for some IR, ready to be called."""
    llvm = _llvm()
    module = llvm.parse_assembly(ir)
    module.verify()
    engine = llvm.create_mcjit_compiler(module, _target_machine(optimization_level))
    objects: list[bytes] = []
    engine.set_object_cache(notify_func=lambda _, machine_code: objects.append(machine_code))
    engine.finalize_object()
    _check_symbols(ir, b"".join(objects))
    return engine


def _check_symbols(ir: str, machine_code: bytes) -> None:
    """Raise `NoKernel` if the code calls a function that this process lacks. LLVM would let it crash there."""
    declared = re.findall(r"^declare [^@\n]*@([\w.]+)", ir, re.MULTILINE)
    names = {name for name in declared if not name.startswith("llvm.")}
    # An intrinsic such as `llvm.exp.f32` becomes either instructions or a call of C's `expf`.
    intrinsics = {name.split(".")[1] for name in declared if name.startswith("llvm.")}
    possible = {name + suffix for name in intrinsics | _IMPLICIT_CALLS for suffix in ("", "f")}
    names |= {name for name in possible if re.search(rb"(?<![a-z])%b\0" % name.encode(), machine_code)}
    for name in sorted(names):
        if not _llvm().address_of_symbol(name):
            raise NoKernel(f"the function '{name}' is not on this machine")


@cache
def _load_dispatcher() -> None:
    """Compile `dispatch.ll`, once, and make it known to later code as `resjax_dispatch`."""
    template = Template(files(__package__).joinpath("dispatch.ll").read_text())
    ir = template.substitute(
        ffi.OFFSETS,
        **{f"{name}_size": size for name, size in ffi.SIZES.items()},
        major_version=ffi.MAJOR_VERSION,
        minor_version=ffi.MINOR_VERSION,
        yield_thread="SwitchToThread" if os.name == "nt" else "sched_yield",
    )
    engine = _compile(ir, _DISPATCHER_OPTIMIZATION_LEVEL)
    _engines["dispatch"] = engine
    _llvm().add_symbol("resjax_dispatch", engine.get_function_address("dispatch"))
